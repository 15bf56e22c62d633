// A synchronous Varlink client (varlink.org): JSON objects, each ended by a NUL, over a stream socket.

import * as v from "valibot";
import { Failure } from "../../native/failure.ts";
import { ECONNRESET, ETIMEDOUT, POLLIN, SOCK_STREAM } from "../../native/libc/abi.ts";
import { type Descriptor, poll, read, SystemError, writeAll } from "../../native/libc/mod.ts";
import { unixSocket } from "../../native/libc/network/socket.ts";
import { ByteSink } from "../text/byte-sink.ts";

const LARGEST_REPLY = 16 * 1024 * 1024;
const DEFAULT_TIMEOUT_MS = 45_000;

const Reply = v.object({
  error: v.nullish(v.string()),
  parameters: v.nullish(v.record(v.string(), v.unknown())),
});

export type Parameters = Record<string, unknown>;

function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}

export class VarlinkConnection implements Disposable {
  readonly socket: Descriptor;
  readonly #timeoutMs: number;

  /** `timeoutMs` is for each call, and may be Infinity. With no service there, the errno is ENOENT or ECONNREFUSED. */
  constructor(address: string, { timeoutMs = DEFAULT_TIMEOUT_MS } = {}) {
    this.socket = unixSocket(SOCK_STREAM, { connectTo: address });
    this.#timeoutMs = timeoutMs;
  }

  /** Calls `method`, given with its interface, and returns the parameters of its one reply. */
  call(method: string, parameters: Parameters = {}): Parameters {
    writeAll(this.socket, `${JSON.stringify({ method, parameters })}\0`);
    const reply = v.safeParse(Reply, parseJson(this.#receive(method)));
    if (!reply.success) throw new Failure(`Cannot call ${method}: the reply from ${this.socket.path} is not Varlink`);
    const { error, parameters: results } = reply.output;
    if (typeof error !== "string") return results ?? {};
    const details = Object.keys(results ?? {}).length === 0 ? "" : ` ${JSON.stringify(results)}`;
    throw new Failure(`Cannot call ${method}: the service answered ${error}${details}`);
  }

  #receive(method: string): Buffer {
    const action = `get a reply to ${method} from`;
    const deadline = performance.now() + this.#timeoutMs;
    const message = new ByteSink();
    const chunk = Buffer.allocUnsafe(64 * 1024);
    while (message.length <= LARGEST_REPLY) {
      const [events] = poll([{ file: this.socket, events: POLLIN }], Math.max(deadline - performance.now(), 0));
      if (!events) throw new SystemError(ETIMEDOUT, action, this.socket.path);
      const count = read(this.socket, chunk);
      if (count === 0) throw new SystemError(ECONNRESET, action, this.socket.path);
      const end = chunk.subarray(0, count).indexOf(0);
      message.copy(chunk, 0, end < 0 ? count : end);
      if (end >= 0) return message.contents();
    }
    throw new Failure(`Cannot ${action} ${this.socket.path}: it is larger than the limit, 16 MiB`);
  }

  [Symbol.dispose](): void {
    this.socket.close();
  }
}
