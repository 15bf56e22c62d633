// The connections of the stdout socket. They have a queue of their own and share one ration a turn, so that
// thousands of them together hold up the other inputs no more than one does.

import { Failure } from "../../../native/failure.ts";
import { EPERM, RLIMIT_NOFILE } from "../../../native/libc/abi.ts";
import { EPOLL_CTL_ADD, EPOLLIN, SHUT_WR } from "../../../native/libc/daemon/abi.ts";
import { Epoll } from "../../../native/libc/daemon/epoll.ts";
import { MessageReceiver } from "../../../native/libc/daemon/messages.ts";
import { peerCredentials, setSocketOption, shutDown } from "../../../native/libc/daemon/sockets.ts";
import { queuedBytes } from "../../../native/libc/daemon/untrusted.ts";
import { type Descriptor, getLimit, ignoring, setLimit } from "../../../native/libc/mod.ts";
import { SO_PASSCRED } from "../../../native/libc/network/network.abi.ts";
import { type Acceptor, acceptConnections } from "../../daemon/sockets.ts";
import { randomId } from "../../system/derived-id.ts";
import type { Client } from "../client/clients.ts";
import type { Dispatcher } from "../dispatcher.ts";
import { LineParser } from "./lines.ts";

const RATION = 128 * 1024;
const SMALLEST_SHARE = 512;
const MOST_STREAMS = 16_384;
const MOST_OF_A_USER = 4096;
/** For journal files, /proc and requests. */
const SPARE_DESCRIPTORS = 512;

/** How many streams the limit of open files allows, after raising it if we may. */
function streamCapacity(): number {
  const wanted = BigInt(MOST_STREAMS + SPARE_DESCRIPTORS);
  const { hard } = getLimit(RLIMIT_NOFILE);
  setLimit(RLIMIT_NOFILE, { soft: hard < wanted ? hard : wanted, hard });
  if (hard < wanted) ignoring([EPERM], () => setLimit(RLIMIT_NOFILE, { soft: wanted, hard: wanted }));
  const files = Number(getLimit(RLIMIT_NOFILE).soft);
  return Math.max(files - SPARE_DESCRIPTORS, files >> 1);
}

interface Stream {
  socket: Descriptor;
  /** Who connected. */
  uid: number;
  /** Who wrote last. */
  client: Client;
  parser: LineParser;
  /** How many bytes have been read. */
  taken: number;
}

export class StreamInput {
  readonly #epoll = new Epoll();
  readonly #receiver = new MessageReceiver({ size: RATION });
  /** By descriptor. */
  readonly #streams = new Map<number, Stream>();
  readonly #countByUser = new Map<number, number>();
  readonly #capacity = streamCapacity();
  readonly #backlogs: { ends: { stream: Stream; end: number }[]; done(): void }[] = [];
  readonly #acceptor: Acceptor;

  constructor(
    readonly dispatcher: Dispatcher,
    listener: Descriptor,
  ) {
    const { loop } = dispatcher.instance;
    setSocketOption(listener, SO_PASSCRED);
    this.#acceptor = acceptConnections(loop, { listener, serve: (socket) => this.#admit(socket) });
    loop.watch(this.#epoll, () => this.#serve());
  }

  get hasClients(): boolean {
    return this.#streams.size > 0;
  }

  /** Calls `done` once all that was written before now is taken. Meanwhile every client has its usual turns. */
  afterBacklog(done: () => void): void {
    this.#acceptor.acceptWaiting(MOST_OF_A_USER);
    const ends = [...this.#streams.values()].map((stream) => ({
      stream,
      end: stream.taken + queuedBytes(stream.socket),
    }));
    this.#backlogs.push({ ends, done });
    this.#settleBacklogs();
  }

  #settleBacklogs(): void {
    for (let backlog = this.#backlogs[0]; backlog !== undefined; backlog = this.#backlogs[0]) {
      for (let last = backlog.ends.at(-1); last !== undefined; last = backlog.ends.at(-1)) {
        const { stream, end } = last;
        if (stream.socket.fd >= 0 && stream.taken < end) return;
        // One read more finds the end of the stream, and with it a last line without a newline.
        if (stream.socket.fd >= 0) this.#read(stream, 1);
        backlog.ends.pop();
      }
      this.#backlogs.shift()?.done();
    }
  }

  /** Stores the lines that have been begun. */
  close(): void {
    for (const stream of this.#streams.values()) if (stream.parser.header !== undefined) stream.parser.breakLine("eof");
  }

  /** No user but root gets more than half of the places, and together they leave root a quarter. */
  #hasRoomFor(uid: number): boolean {
    const { size } = this.#streams;
    if (uid === 0) return size < this.#capacity;
    const ofUser = this.#countByUser.get(uid) ?? 0;
    const ofUsers = size - (this.#countByUser.get(0) ?? 0);
    return (
      size < this.#capacity && ofUsers < this.#capacity * 0.75 && ofUser < Math.min(MOST_OF_A_USER, this.#capacity / 2)
    );
  }

  #admit(socket: Descriptor): void {
    const { dispatcher } = this;
    try {
      const peer = peerCredentials(socket);
      if (!this.#hasRoomFor(peer.uid)) throw new Failure(`user ${peer.uid} has too many`);
      shutDown(socket, SHUT_WR);
      setSocketOption(socket, SO_PASSCRED);
      this.#epoll.control(EPOLL_CTL_ADD, socket, { events: EPOLLIN, tag: socket.fd });
      dispatcher.tick();
      const stream: Stream = {
        socket,
        uid: peer.uid,
        taken: 0,
        client: dispatcher.clients.find(peer, dispatcher.monotonic),
        parser: new LineParser({
          id: randomId(),
          lineMax: dispatcher.instance.config.LineMax,
          deliver: (message) => dispatcher.dispatch(message, this.#clientOf(stream), 0),
        }),
      };
      this.#streams.set(socket.fd, stream);
      this.#countByUser.set(peer.uid, (this.#countByUser.get(peer.uid) ?? 0) + 1);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      dispatcher.instance.log.warn(`Refusing a stream: ${error.message}`);
      socket.close();
    }
  }

  /** Only root is believed about the unit. */
  #clientOf(stream: Stream): Client {
    const unit = stream.uid === 0 ? stream.parser.header?.unit : undefined;
    if (unit !== undefined && unit !== stream.client.claimedUnit) {
      stream.client = this.dispatcher.clients.find(stream.client, this.dispatcher.monotonic, unit);
    }
    return stream.client;
  }

  #serve(): void {
    const count = this.#epoll.wait(0);
    const share = Math.max(Math.floor(RATION / count), SMALLEST_SHARE);
    for (let index = 0; index < count; index++) {
      const stream = this.#streams.get(this.#epoll.tagAt(index));
      if (stream !== undefined) this.#read(stream, share);
    }
    this.#settleBacklogs();
  }

  #read(stream: Stream, limit: number): void {
    const { dispatcher } = this;
    const from = this.#receiver;
    try {
      const size = from.receive(stream.socket, limit);
      if (size < 0) return;
      stream.taken += size;
      dispatcher.tick();
      if (size === 0) {
        stream.parser.breakLine("eof");
        this.#remove(stream);
        return;
      }
      if (from.pid > 0 && from.pid !== stream.client.pid) {
        stream.parser.breakLine("pid-change");
        stream.client = dispatcher.clients.find(from, dispatcher.monotonic);
      } else dispatcher.clients.refresh(stream.client, dispatcher.monotonic);
      stream.parser.push(from.data, size);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      dispatcher.instance.log.warn(`Closing the stream of process ${stream.client.pid}: ${error.message}`);
      this.#remove(stream);
    }
  }

  #remove({ socket, uid }: Stream): void {
    const left = (this.#countByUser.get(uid) ?? 0) - 1;
    if (left > 0) this.#countByUser.set(uid, left);
    else this.#countByUser.delete(uid);
    this.#streams.delete(socket.fd);
    socket.close();
  }
}
