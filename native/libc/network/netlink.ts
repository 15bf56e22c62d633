// Netlink sockets, and the one on which the kernel and udevd announce events.

import { FFIType } from "bun:ffi";
import { addressOf } from "../../record.ts";
import { EAGAIN, ECONNREFUSED, SOCK_CLOEXEC } from "../abi.ts";
import { Descriptor } from "../descriptor.ts";
import { checked, lastErrno, libc } from "../errno.ts";
import * as abi from "./network.abi.ts";

const c = libc.functions({
  socket: { args: ["i32", "i32", "i32"], returns: "i32" },
  bind: { args: ["i32", "ptr", "u32"], returns: "i32" },
  setsockopt: { args: ["i32", "i32", "i32", "ptr", "u32"], returns: "i32" },
  sendto: { args: ["i32", "ptr", "usize", "i32", "ptr", "u32"], returns: FFIType.i64_fast },
  recvmsg: { args: ["i32", "ptr", "i32"], returns: FFIType.i64_fast },
});

/** Room for the events of a whole coldplug; the kernel takes the memory only as it fills. */
const QUEUE_BYTES = 128 * 1024 * 1024;
const LARGEST_MESSAGE = 256 * 1024;
const NONE_QUEUED = LARGEST_MESSAGE + 1;

// The parts of one recvmsg(2) call, in one allocation.
const VECTOR = abi.msghdr.size;
const CONTROL = VECTOR + abi.iovec.size;
const SENDER = CONTROL + 2 * abi.cmsghdr.size;
const DATA = SENDER + abi.sockaddrNetlink.size;

export function netlinkSocket(protocol: number, name: string): Descriptor {
  const create = () => c.socket(abi.AF_NETLINK, abi.SOCK_RAW | SOCK_CLOEXEC, protocol);
  return new Descriptor(checked(create, "create a socket for", name), name);
}

export interface NetlinkMessage {
  /** Valid until the next message is received. */
  data: Buffer;
  isTruncated: boolean;
  /** The mask of the groups that it was sent to; 0 if it was sent to this socket alone. */
  groups: number;
  /** 0 is the kernel. */
  senderPort: number;
  senderUid: number | undefined;
}

function groupAddress(groups: number): Buffer {
  const address = Buffer.alloc(abi.sockaddrNetlink.size);
  address.writeUInt16LE(abi.AF_NETLINK, abi.sockaddrNetlink.offsets.nl_family);
  address.writeUInt32LE(groups, abi.sockaddrNetlink.offsets.nl_groups);
  return address;
}

export class UeventSocket implements Disposable {
  readonly file: Descriptor;
  /** False if the kernel queues only a few hundred events for it. */
  readonly isRoomy: boolean;
  readonly #call = Buffer.alloc(DATA + LARGEST_MESSAGE);
  readonly #view = new DataView(this.#call.buffer, this.#call.byteOffset, DATA);
  readonly #addresses = new Map<number, Buffer>();

  /** `groups` is a mask of the multicast groups to join. `passed` is a socket that has joined them already. */
  constructor(groups: number, passed?: Descriptor) {
    this.file = passed ?? netlinkSocket(abi.NETLINK_KOBJECT_UEVENT, "device events");
    const { fd, path } = this.file;
    const set = (option: number, value: number) => c.setsockopt(fd, abi.SOL_SOCKET, option, Int32Array.of(value), 4);
    this.isRoomy = set(abi.SO_RCVBUFFORCE, QUEUE_BYTES) === 0;
    if (!this.isRoomy) set(abi.SO_RCVBUF, QUEUE_BYTES);
    checked(() => set(abi.SO_PASSCRED, 1), "ask for the senders of", path);
    const address = groupAddress(groups);
    if (passed === undefined) checked(() => c.bind(fd, address, address.length), "listen to", path);
    this.#prepareCall();
  }

  /** That nobody listens is no error. */
  broadcast(message: Uint8Array, groups: number): void {
    const address = this.#addresses.getOrInsertComputed(groups, groupAddress);
    const send = () => c.sendto(this.file.fd, message, message.length, 0, address, address.length);
    checked(() => (send() < 0 && lastErrno() !== ECONNREFUSED ? -1 : 0), "broadcast", this.file.path);
  }

  /** The next message, or undefined if none is queued. ENOBUFS, once, means that the queue has overflowed. */
  receive(): NetlinkMessage | undefined {
    const call = this.#call;
    const view = this.#view;
    view.setUint32(abi.msghdr.offsets.msg_controllen, SENDER - CONTROL, true);
    const length = checked(
      () => {
        const count = c.recvmsg(this.file.fd, call, abi.MSG_DONTWAIT);
        return count < 0 && lastErrno() === EAGAIN ? NONE_QUEUED : count;
      },
      "receive",
      this.file.path,
    );
    if (length === NONE_QUEUED) return undefined;
    const hasCredentials =
      view.getUint32(abi.msghdr.offsets.msg_controllen, true) >= abi.cmsghdr.size + abi.ucred.size &&
      view.getInt32(CONTROL + abi.cmsghdr.offsets.cmsg_level, true) === abi.SOL_SOCKET &&
      view.getInt32(CONTROL + abi.cmsghdr.offsets.cmsg_type, true) === abi.SCM_CREDENTIALS;
    return {
      data: call.subarray(DATA, DATA + length),
      isTruncated: (view.getInt32(abi.msghdr.offsets.msg_flags, true) & abi.MSG_TRUNC) !== 0,
      groups: view.getUint32(SENDER + abi.sockaddrNetlink.offsets.nl_groups, true),
      senderPort: view.getUint32(SENDER + abi.sockaddrNetlink.offsets.nl_pid, true),
      senderUid: hasCredentials ? view.getUint32(CONTROL + abi.cmsghdr.size + abi.ucred.offsets.uid, true) : undefined,
    };
  }

  #prepareCall(): void {
    const call = this.#call;
    const base = addressOf(call);
    const field = abi.msghdr.offsets;
    const put = (offset: number, value: number) => call.writeBigUInt64LE(BigInt(value), offset);
    put(field.msg_name, base + SENDER);
    put(field.msg_namelen, abi.sockaddrNetlink.size);
    put(field.msg_iov, base + VECTOR);
    put(field.msg_iovlen, 1);
    put(field.msg_control, base + CONTROL);
    put(VECTOR + abi.iovec.offsets.iov_base, base + DATA);
    put(VECTOR + abi.iovec.offsets.iov_len, LARGEST_MESSAGE);
  }

  [Symbol.dispose](): void {
    this.file.close();
  }
}
