// The two datagram sockets: the native protocol's and syslog's.

import { Failure } from "../../../native/failure.ts";
import { SO_TIMESTAMP } from "../../../native/libc/daemon/abi.ts";
import { MessageReceiver } from "../../../native/libc/daemon/messages.ts";
import { setSocketOption } from "../../../native/libc/daemon/sockets.ts";
import { isSealed } from "../../../native/libc/daemon/untrusted.ts";
import { type Descriptor, fstat, procPath, readAt } from "../../../native/libc/mod.ts";
import { SO_PASSCRED } from "../../../native/libc/network.abi.ts";
import { tryReadLink } from "../../../native/libc/quiet-read.ts";
import { formatBytes } from "../../text/size.ts";
import type { Dispatcher } from "../dispatcher.ts";
import { LARGE, type Message } from "../message.ts";
import { LARGEST_ENTRY, NativeParser } from "./native.ts";
import { SyslogParser } from "./syslog.ts";

/** More than Linux lets a datagram be. */
const LARGEST_DATAGRAM = 16 * 1024 * 1024;
const LARGEST_FILE_OF_A_USER = 64 * 1024 * 1024;
/** A turn takes about this many bytes from a socket, counting each datagram as at least a 64th of it. */
const SHARE = 256 * 1024;
/** Bounds a drain if the clock is set back meanwhile. */
const LONGEST_QUEUE = 100_000;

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

  constructor(
    readonly dispatcher: Dispatcher,
    readonly socket: Descriptor,
    protocol: "native" | "syslog",
  ) {
    receiver ??= new MessageReceiver({ size: LARGEST_DATAGRAM, maxDescriptors: 1 });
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
    for (let count = 0; count < LONGEST_QUEUE && this.#take() >= 0 && this.#receiver.sentAt <= now; count++);
  }

  #serve(): void {
    for (let taken = 0, size = 0; taken < SHARE && size >= 0; taken += Math.max(size, SHARE / 64)) size = this.#take();
  }

  /** Returns the size of the message, or -1 if there is none. */
  #take(): number {
    const from = this.#receiver;
    let size = from.receive(this.socket);
    if (size < 0) return size;
    this.dispatcher.tick();
    let fault: string | undefined;
    if (from.descriptors.length === 0 && !from.hasLostDescriptors && !from.isTruncated) {
      if (size > 0) fault = this.#parser.parse(from.data, size) ?? undefined;
    } else [size, fault] = this.#takeUnusual(size);
    if (fault !== undefined) this.dispatcher.instance.log.warn(`A message of process ${from.pid} is faulty: ${fault}`);
    if (size > LARGE) {
      from.shrink();
      Bun.gc(size > 16 * LARGE);
    }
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
