// A Varlink server (varlink.org) on the event loop. No client can make it wait or grow without bound.

import * as v from "valibot";
import { Failure } from "../../native/failure.ts";
import { EAGAIN } from "../../native/libc/abi.ts";
import { sendMessage } from "../../native/libc/daemon/messages.ts";
import { type Credentials, describeSocket, peerCredentials, setNonBlocking } from "../../native/libc/daemon/sockets.ts";
import { type Descriptor, ignoring, read, SystemError } from "../../native/libc/mod.ts";
import { EventLoop, HUNG_UP, READABLE, type Watch, WRITABLE } from "../daemon/loop.ts";
import { type Acceptor, acceptConnections, takePassedFiles } from "../daemon/sockets.ts";
import type { Parameters } from "./client.ts";
import {
  type Call,
  errorReply,
  type Method,
  methodFinder,
  type ServiceDescription,
  VarlinkError,
} from "./interface.ts";

const LARGEST_CALL = 1024 * 1024;
const CONNECTIONS_OF_A_USER = 128;

const Request = v.object({
  method: v.string(),
  parameters: v.nullish(v.record(v.string(), v.unknown())),
  more: v.nullish(v.boolean()),
  oneway: v.nullish(v.boolean()),
});
const RequestText = v.pipe(v.string(), v.parseJson(), Request);

export interface ServerOptions extends ServiceDescription {
  /** Hears of each Failure of a method other than a VarlinkError, since the client gets only its errno. */
  onFailure?(error: Failure): void;
}

const chunk = Buffer.allocUnsafeSlow(64 * 1024);

/** Takes one call at a time, and reads no more until its replies have left. */
class Connection {
  readonly #watch: Watch;
  #input: Buffer = Buffer.alloc(0);
  #output: Buffer[] = [];
  #isAnswering = false;

  constructor(
    readonly socket: Descriptor,
    readonly peer: Credentials,
    readonly server: { loop: EventLoop; find(name: string): Method; options: ServerOptions; forget(): void },
  ) {
    this.#watch = server.loop.watch(socket, (events) => this.#advance(events));
  }

  close(): void {
    if (this.socket.fd < 0) return;
    this.#watch.cancel();
    this.socket.close();
    this.server.forget();
  }

  #advance(events: number): void {
    try {
      if (!this.#step(events)) this.close();
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      this.close();
    }
  }

  /** False once the connection is over. */
  #step(events: number): boolean {
    if (this.#isAnswering && events & HUNG_UP) return false;
    if (events & READABLE) {
      const count = ignoring([EAGAIN], () => read(this.socket, chunk));
      if (count === 0) return false;
      this.#input = Buffer.concat([this.#input, chunk.subarray(0, count ?? 0)]);
    }
    while (this.#flush() && !this.#isAnswering) {
      const end = this.#input.indexOf(0);
      if (end < 0) break;
      const request = v.safeParse(RequestText, this.#input.toString("utf8", 0, end));
      if (!request.success) return false;
      this.#input = this.#input.subarray(end + 1);
      this.#answer(request.output);
      if (this.socket.fd < 0) return false;
    }
    this.#watch.setEvents(this.#output.length > 0 ? WRITABLE : this.#isAnswering ? 0 : READABLE);
    return this.#input.length <= LARGEST_CALL;
  }

  /** Whether everything has left. */
  #flush(): boolean {
    if (this.#output.length === 0) return true;
    const bytes = this.#output.length === 1 ? (this.#output[0] as Buffer) : Buffer.concat(this.#output);
    const sent = ignoring([EAGAIN], () => sendMessage(this.socket, bytes)) ?? 0;
    this.#output = sent === bytes.length ? [] : [bytes.subarray(sent)];
    return sent === bytes.length;
  }

  #answer(request: v.InferOutput<typeof Request>): void {
    let isDeferred = false;
    let isFinished = false;
    const send = (reply: object): void => {
      if (!request.oneway) this.#output.push(Buffer.from(`${JSON.stringify(reply)}\0`));
      if (isDeferred && this.socket.fd >= 0) this.#watch.setEvents(WRITABLE);
    };
    const finish = (outcome: Parameters | Failure): void => {
      if (isFinished) return;
      isFinished = true;
      this.#isAnswering = false;
      if (outcome instanceof Failure && !(outcome instanceof VarlinkError)) this.server.options.onFailure?.(outcome);
      send(outcome instanceof Failure ? errorReply(outcome) : { parameters: outcome });
    };
    const call: Call = {
      peer: this.peer,
      more: request.more === true,
      sendMore(parameters) {
        if (!request.more) throw new VarlinkError("org.varlink.service.ExpectedMore");
        send({ parameters, continues: true });
      },
      defer() {
        isDeferred = true;
        return finish;
      },
    };
    this.#isAnswering = true;
    try {
      const result = this.server.find(request.method)(request.parameters ?? {}, call);
      if (!isDeferred) finish(result ?? {});
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      finish(error);
    }
  }
}

export class VarlinkServer implements Disposable {
  readonly #loop: EventLoop;
  readonly #options: ServerOptions;
  readonly #find: (name: string) => Method;
  readonly #connections = new Set<Connection>();
  readonly #acceptors: Acceptor[] = [];

  constructor(loop: EventLoop, options: ServerOptions) {
    this.#loop = loop;
    this.#options = options;
    this.#find = methodFinder(options);
  }

  get connectionCount(): number {
    return this.#connections.size;
  }

  /** Serves a listening socket, which stays the caller's to close, or a connected one, which it closes. */
  serve(socket: Descriptor): void {
    if (!describeSocket(socket)?.isListening) {
      setNonBlocking(socket);
      this.#connect(socket);
    } else {
      this.#acceptors.push(acceptConnections(this.#loop, { listener: socket, serve: (file) => this.#connect(file) }));
    }
  }

  #connect(socket: Descriptor): void {
    const peer = peerCredentials(socket);
    const ofUser = [...this.#connections].filter((other) => other.peer.uid === peer.uid);
    if (ofUser.length >= CONNECTIONS_OF_A_USER) {
      socket.close();
      return;
    }
    const forget = (): void => void this.#connections.delete(connection);
    const connection = new Connection(socket, peer, {
      loop: this.#loop,
      find: this.#find,
      options: this.#options,
      forget,
    });
    this.#connections.add(connection);
  }

  [Symbol.dispose](): void {
    for (const acceptor of this.#acceptors) acceptor.cancel();
    for (const connection of this.#connections) connection.close();
  }
}

/**
 * For a tool that a socket unit or `varlinkctl` starts: serves the socket named "varlink" in $LISTEN_FDS until its
 * clients have gone. False, at once, if there is no such socket.
 */
export function servePassedSocket(options: ServerOptions): boolean {
  const passed = takePassedFiles().find(({ name }) => name === "varlink");
  if (passed === undefined) return false;
  using loop = new EventLoop();
  using server = new VarlinkServer(loop, options);
  server.serve(passed.file);
  do loop.turn();
  while (server.connectionCount > 0);
  return true;
}
