// The two datagram sockets: the native protocol's and syslog's.

import { Failure } from "../../../native/failure.ts";
import { SO_TIMESTAMP } from "../../../native/libc/daemon/abi.ts";
import { MessageReceiver } from "../../../native/libc/daemon/messages.ts";
import { setSocketOption } from "../../../native/libc/daemon/sockets.ts";
import { isSealed } from "../../../native/libc/daemon/untrusted.ts";
import { tryReadLink } from "../../../native/libc/files/quiet-read.ts";
import { type Descriptor, fstat, procPath, readAt } from "../../../native/libc/mod.ts";
import { SO_PASSCRED } from "../../../native/libc/network/network.abi.ts";
import { formatBytes } from "../../text/size.ts";
import type { Dispatcher } from "../dispatcher.ts";
import { LARGE, type Message } from "../message.ts";
import { LARGEST_ENTRY, NativeParser } from "./native.ts";
import { SyslogParser } from "./syslog.ts";

/** Twice what Linux lets a datagram be, with pages of 4K. */
const LARGEST_DATAGRAM = 8 * 1024 * 1024;
const LARGEST_FILE_OF_A_USER = 64 * 1024 * 1024;
/** More than the 11 that the kernel queues by default. Taking them at once wakes a waiting sender once. */
const BATCH = 16;
const BATCHES_A_TURN = 4;
/** By then the writer has let go of it. */
const COLLECT_AFTER_MS = 50;
/** Bounds a drain if the clock is set back meanwhile. */
const LONGEST_QUEUE = 10_000 * BATCH;

let receiver: MessageReceiver | undefined;

/** A file that anybody could change, or that lies on a file system of the sender's making, is refused. */
function readPassedFile(file: Descriptor, uid: number): Buffer {
  const isTemporary = (): boolean => /^\/(dev\/shm|tmp|var\/tmp)\/[^/]+$/.test(tryReadLink(procPath(file)) ?? "");
  if (uid !== 0 && !isSealed(file) && !isTemporary()) {
    throw new Failure("its file is neither a sealed memfd nor in /dev/shm, /tmp or /var/tmp");
  }
  const { type, size } = fstat(file);
  const limit = uid === 0 ? LARGEST_ENTRY : LARGEST_FILE_OF_A_USER;
  if (type !== "file") throw new Failure("its descriptor is not of a regular file");
  if (size > limit) throw new Failure(`it is larger than the limit, ${formatBytes(limit)}`);
  const bytes = Buffer.allocUnsafeSlow(size);
  return bytes.subarray(0, readAt(file, bytes, 0));
}

export class DatagramInput {
  readonly #parser: NativeParser | SyslogParser;
  readonly #receiver: MessageReceiver;
  #wasLarge = false;

  constructor(
    readonly dispatcher: Dispatcher,
    readonly socket: Descriptor,
    protocol: "native" | "syslog",
  ) {
    receiver ??= new MessageReceiver({ size: LARGEST_DATAGRAM, maxDescriptors: 1, batch: BATCH });
    const from = receiver;
    this.#receiver = from;
    const deliver = (message: Message): void =>
      dispatcher.dispatch(message, dispatcher.clients.find(from, dispatcher.monotonic), from.sentAt);
    this.#parser = protocol === "native" ? new NativeParser(deliver) : new SyslogParser(deliver);
    for (const option of [SO_PASSCRED, SO_TIMESTAMP]) setSocketOption(socket, option);
    dispatcher.instance.loop.watch(socket, () => this.#serve());
  }

  /** Takes everything that was sent before now. */
  drain(): void {
    this.dispatcher.tick();
    const now = this.dispatcher.realtime;
    for (let count = 0; count < LONGEST_QUEUE; count += BATCH) {
      if (this.#takeBatch() === 0 || this.#receiver.sentAt > now) return;
    }
  }

  #serve(): void {
    for (let count = 0; count < BATCHES_A_TURN; count++) if (this.#takeBatch() < BATCH || this.#wasLarge) return;
  }

  /** Returns how many there were. */
  #takeBatch(): number {
    const from = this.#receiver;
    const count = from.receiveBatch(this.socket);
    this.dispatcher.tick();
    let bytes = 0;
    for (let slot = 0; slot < count; slot++) bytes += this.#take(from.select(slot));
    this.#wasLarge = bytes > LARGE;
    if (this.#wasLarge) from.shrink();
    return count;
  }

  /** Returns the size of the message, which is not `length` if it came in a file. */
  #take(length: number): number {
    const from = this.#receiver;
    let size = length;
    let fault: string | undefined;
    if (from.descriptors.length > 0 || from.hasLostDescriptors || from.isTruncated)
      [size, fault] = this.#takeUnusual(size);
    else if (size > 0) fault = this.#parser.parse(from.data, size) ?? undefined;
    if (fault !== undefined) this.dispatcher.instance.log.warn(`A message of process ${from.pid} is faulty: ${fault}`);
    // Its copies would else lie about until much more has been allocated.
    if (size > 16 * LARGE) this.dispatcher.instance.loop.after(COLLECT_AFTER_MS, () => Bun.gc(true));
    return size;
  }

  #takeUnusual(size: number): [size: number, fault: string | undefined] {
    const { descriptors, isTruncated, uid } = this.#receiver;
    using file = descriptors[0];
    if (isTruncated) return [size, `it is larger than the limit, ${formatBytes(LARGEST_DATAGRAM)}, and is left out`];
    if (file === undefined || size > 0 || this.#parser instanceof SyslogParser) {
      return [size, "it came with descriptors that do not belong, and is left out"];
    }
    try {
      const bytes = readPassedFile(file, uid);
      return [bytes.length, this.#parser.parse(bytes, bytes.length)];
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      return [0, `${error.message}; it is left out`];
    }
  }
}
