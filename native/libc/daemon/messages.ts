// sendmsg(2) and recvmsg(2) on AF_UNIX sockets, with credentials and descriptors.

import { FFIType } from "bun:ffi";
import { encodeBytes } from "../../bytes.ts";
import { addressOf, fillStruct } from "../../record.ts";
import { EAGAIN, EINTR } from "../abi.ts";
import { Descriptor } from "../descriptor.ts";
import { checked, lastErrno, libc, SystemError } from "../errno.ts";
import { iovec, MSG_DONTWAIT, MSG_TRUNC, msghdr, SCM_CREDENTIALS, SOL_SOCKET } from "../network/network.abi.ts";
import { socketAddress } from "../network/socket.ts";
import * as abi from "./abi.ts";
import { Pages } from "./pages.ts";
import type { Credentials } from "./sockets.ts";

const c = libc.functions({
  sendmsg: { args: ["i32", "ptr", "i32"], returns: FFIType.i64_fast },
  recvmmsg: { args: ["i32", "ptr", "u32", "i32", "ptr"], returns: "i32" },
  recvmsg: { args: ["i32", "ptr", "i32"], returns: FFIType.i64_fast },
});

const HEADER = abi.controlHeader.size;
const { cmsg_len, cmsg_level, cmsg_type } = abi.controlHeader.offsets;
const controlSpace = (size: number): number => HEADER + ((size + 7) & ~7);

function controlMessage(type: number, data: Uint8Array): Buffer {
  const message = Buffer.alloc(controlSpace(data.length));
  fillStruct(abi.controlHeader, { cmsg_len: HEADER + data.length, cmsg_level: SOL_SOCKET, cmsg_type: type }).copy(
    message,
  );
  message.set(data, HEADER);
  return message;
}

export interface SendOptions {
  /** A path or "@name", for a datagram socket that is not connected. */
  to?: string | undefined;
  descriptors?: readonly Descriptor[] | undefined;
  /** Other than our own only with privilege: else EPERM, and ESRCH if the process is gone. */
  credentials?: Credentials | undefined;
  /** With false, a full queue is the error EAGAIN even on a blocking socket. */
  wait?: boolean;
}

/** Returns how many bytes were sent, which on a stream may be fewer than all. */
export function sendMessage(socket: Descriptor, data: Uint8Array | string, options: SendOptions = {}): number {
  const { to, descriptors = [], credentials, wait = true } = options;
  const bytes = typeof data === "string" ? encodeBytes(data) : data;
  const numbers = new Uint8Array(Int32Array.from(descriptors, (file) => file.fd).buffer);
  const control = Buffer.concat([
    ...(credentials ? [controlMessage(SCM_CREDENTIALS, fillStruct(abi.credentials, credentials))] : []),
    ...(numbers.length > 0 ? [controlMessage(abi.SCM_RIGHTS, numbers)] : []),
  ]);
  const address = to === undefined ? undefined : socketAddress(to);
  const call = fillStruct(msghdr, {
    msg_name: address,
    msg_namelen: address?.length,
    msg_iov: fillStruct(iovec, { iov_base: bytes, iov_len: bytes.length }),
    msg_iovlen: 1,
    msg_control: control,
    msg_controllen: control.length,
  });
  const flags = abi.MSG_NOSIGNAL | (wait ? 0 : MSG_DONTWAIT);
  return checked(() => c.sendmsg(socket.fd, call, flags), "send to", to ?? socket.path);
}

const RECEIVE_FLAGS = MSG_DONTWAIT | abi.MSG_CMSG_CLOEXEC;
/** A longer message gets a view of its own. */
const USUAL_VIEW = 128 * 1024;
const NO_DESCRIPTORS: readonly Descriptor[] = [];

/**
 * Receives without waiting, and without allocating unless descriptors come. The fields describe the last message.
 * Make one and share it among sockets: its memory lasts as long as the process.
 */
export class MessageReceiver implements Credentials {
  /** The message starts at 0. */
  data: Buffer;
  /** It was longer than `size`. */
  isTruncated = false;
  /** Needs SO_PASSCRED. Without credentials `pid`, `uid` and `gid` are -1. */
  pid = -1;
  uid = -1;
  gid = -1;
  /** When it was sent, in microseconds since the epoch. Needs SO_TIMESTAMP, and is else 0. */
  sentAt = 0;
  /** The caller closes them. */
  descriptors = NO_DESCRIPTORS;
  /** More descriptors came than `maxDescriptors`; then none is kept. */
  hasLostDescriptors = false;

  /** A header for each slot, then each slot's vector and control messages. */
  readonly #call: Int32Array;
  readonly #pages: Pages;
  readonly #size: number;
  readonly #slots: Buffer[];
  readonly #controlSize: number;
  readonly #maxDescriptors: number;

  /** Only the part of `size` that messages fill takes memory. `batch` is the most that `receiveBatch` takes. */
  constructor({ size, maxDescriptors = 0, batch = 1 }: { size: number; maxDescriptors?: number; batch?: number }) {
    this.#pages = new Pages(size * batch);
    this.#size = size;
    this.#slots = Array.from({ length: batch }, (_, slot) => this.#pages.view(slot * size, Math.min(size, USUAL_VIEW)));
    this.data = this.#slots[0] as Buffer;
    this.#maxDescriptors = maxDescriptors;
    this.#controlSize = controlSpace(abi.timeval.size) + controlSpace(abi.credentials.size);
    if (maxDescriptors > 0) this.#controlSize += controlSpace(4 * maxDescriptors);
    const call = new Pages(this.#vectorOf(batch)).view();
    const put = (offset: number, value: number) => call.writeBigUInt64LE(BigInt(value), offset);
    for (const [slot, data] of this.#slots.entries()) {
      const [header, vector] = [slot * abi.batchHeader.size, this.#vectorOf(slot)];
      put(header + msghdr.offsets.msg_iov, addressOf(call) + vector);
      put(header + msghdr.offsets.msg_iovlen, 1);
      put(header + msghdr.offsets.msg_control, addressOf(call) + vector + iovec.size);
      put(vector + iovec.offsets.iov_base, addressOf(data));
    }
    this.#call = new Int32Array(call.buffer);
  }

  /** The length of the message, or -1 if none is queued. On a stream 0 is the end. `limit` takes fewer bytes. */
  receive(socket: Descriptor, limit: number = this.#size): number {
    this.#prepare(0, Math.min(limit, this.#size));
    const length = orEmpty(Number(c.recvmsg(socket.fd, this.#call, RECEIVE_FLAGS)), socket);
    if (length >= 0) this.#describe(0, length);
    return length;
  }

  /** Takes several datagrams in one call, and returns how many. `select` has to be called once for each. */
  receiveBatch(socket: Descriptor): number {
    const { length } = this.#slots;
    for (let slot = 0; slot < length; slot++) this.#prepare(slot, this.#size);
    return Math.max(orEmpty(c.recvmmsg(socket.fd, this.#call, length, RECEIVE_FLAGS, null), socket), 0);
  }

  /** Makes the fields describe one datagram of the batch, and returns its length. */
  select(slot: number): number {
    const length = this.#word(slot * abi.batchHeader.size + abi.batchHeader.offsets.msg_len);
    this.#describe(slot, length);
    return length;
  }

  #vectorOf(slot: number): number {
    return this.#slots.length * abi.batchHeader.size + slot * (iovec.size + this.#controlSize);
  }

  #prepare(slot: number, size: number): void {
    this.#call[(slot * abi.batchHeader.size + msghdr.offsets.msg_controllen) >> 2] = this.#controlSize;
    this.#call[(this.#vectorOf(slot) + iovec.offsets.iov_len) >> 2] = size;
  }

  #describe(slot: number, length: number): void {
    const header = slot * abi.batchHeader.size;
    const flags = this.#word(header + msghdr.offsets.msg_flags);
    const control = this.#vectorOf(slot) + iovec.size;
    this.data = length > USUAL_VIEW ? this.#pages.view(slot * this.#size, length) : (this.#slots[slot] as Buffer);
    this.isTruncated = (flags & MSG_TRUNC) !== 0;
    this.#readControl(control, control + this.#word(header + msghdr.offsets.msg_controllen));
    this.hasLostDescriptors = (flags & abi.MSG_CTRUNC) !== 0 || this.descriptors.length > this.#maxDescriptors;
    if (this.hasLostDescriptors) {
      for (const file of this.descriptors) file.close();
      this.descriptors = NO_DESCRIPTORS;
    }
  }

  /** Gives back the memory that a large message took. */
  shrink(): void {
    this.#pages.release();
  }

  #word(offset: number): number {
    return this.#call[offset >> 2] as number;
  }

  #readControl(start: number, end: number): void {
    this.pid = this.uid = this.gid = -1;
    this.sentAt = 0;
    this.descriptors = NO_DESCRIPTORS;
    for (let at = start; at + HEADER <= end; ) {
      const size = this.#word(at + cmsg_len) - HEADER;
      const type = this.#word(at + cmsg_level) === SOL_SOCKET ? this.#word(at + cmsg_type) : -1;
      const body = at + HEADER;
      if (type === SCM_CREDENTIALS && size === abi.credentials.size) {
        this.pid = this.#word(body + abi.credentials.offsets.pid);
        this.uid = this.#word(body + abi.credentials.offsets.uid) >>> 0;
        this.gid = this.#word(body + abi.credentials.offsets.gid) >>> 0;
      } else if (type === abi.SO_TIMESTAMP && size === abi.timeval.size) {
        const { tv_sec, tv_usec } = abi.timeval.offsets;
        this.sentAt = (this.#word(body + tv_sec) >>> 0) * 1e6 + this.#word(body + tv_usec);
      } else if (type === abi.SCM_RIGHTS) {
        this.descriptors = passedFiles(this.#call.subarray(body >> 2, (body + size) >> 2));
      }
      at += controlSpace(size);
    }
  }
}

/** The result of a call that has just been made; -1 if nothing was queued. */
function orEmpty(result: number, socket: Descriptor): number {
  const errno = result < 0 ? lastErrno() : 0;
  if (errno === 0 || errno === EAGAIN || errno === EINTR) return result;
  throw new SystemError(errno, "receive from", socket.path);
}

function passedFiles(numbers: Int32Array): Descriptor[] {
  return Array.from(numbers, (fd) => new Descriptor(fd, "a passed descriptor"));
}
