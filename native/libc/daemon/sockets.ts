// The serving side of sockets, and their options.

import { decodeBytes, decodeTerminated } from "../../bytes.ts";
import { AF_UNIX, EAGAIN, O_NONBLOCK, SOCK_CLOEXEC, SOCK_NONBLOCK, sockaddrUnix } from "../abi.ts";
import { Descriptor } from "../descriptor.ts";
import { checked, ignoring, libc } from "../errno.ts";
import { SOL_SOCKET } from "../network/network.abi.ts";
import * as abi from "./abi.ts";

const c = libc.functions({
  listen: { args: ["i32", "i32"], returns: "i32" },
  accept4: { args: ["i32", "ptr", "ptr", "i32"], returns: "i32" },
  shutdown: { args: ["i32", "i32"], returns: "i32" },
  getsockname: { args: ["i32", "ptr", "ptr"], returns: "i32" },
  getsockopt: { args: ["i32", "i32", "i32", "ptr", "ptr"], returns: "i32" },
  setsockopt: { args: ["i32", "i32", "i32", "ptr", "u32"], returns: "i32" },
  fcntl: { args: ["i32", "i32", "i32"], returns: "i32" },
});

/** The kernel lowers this to net.core.somaxconn. */
const LONGEST_BACKLOG = 2 ** 31 - 1;

export interface Credentials {
  /** 0 if the process is outside our PID namespace. */
  pid: number;
  uid: number;
  gid: number;
}

export function listen(socket: Descriptor): void {
  checked(() => c.listen(socket.fd, LONGEST_BACKLOG), "listen on", socket.path);
}

/** A non-blocking connection, or undefined if none waits at a non-blocking listener. */
export function accept(listener: Descriptor): Descriptor | undefined {
  const take = () => c.accept4(listener.fd, null, null, SOCK_CLOEXEC | SOCK_NONBLOCK);
  const fd = ignoring([EAGAIN, abi.ECONNABORTED], () => checked(take, "accept a connection on", listener.path));
  return fd === undefined ? undefined : new Descriptor(fd, listener.path);
}

/** `direction` is SHUT_RD or SHUT_WR. */
export function shutDown(socket: Descriptor, direction: number): void {
  checked(() => c.shutdown(socket.fd, direction), "shut down", socket.path);
}

/** Sets an integer option of SOL_SOCKET. */
export function setSocketOption(socket: Descriptor, option: number, value = 1): void {
  checked(() => c.setsockopt(socket.fd, SOL_SOCKET, option, Int32Array.of(value), 4), "set an option of", socket.path);
}

function socketOption(socket: Descriptor, option: number, size: number): Buffer {
  const [value, length] = [Buffer.alloc(size), Uint32Array.of(size)];
  checked(() => c.getsockopt(socket.fd, SOL_SOCKET, option, value, length), "examine", socket.path);
  return value.subarray(0, length[0]);
}

/** Who connected. */
export function peerCredentials(socket: Descriptor): Credentials {
  const { size, offsets } = abi.credentials;
  const peer = socketOption(socket, abi.SO_PEERCRED, size);
  return {
    pid: peer.readInt32LE(offsets.pid),
    uid: peer.readUInt32LE(offsets.uid),
    gid: peer.readUInt32LE(offsets.gid),
  };
}

export interface SocketDescription {
  /** SOCK_*. */
  type: number;
  isListening: boolean;
  /** The path or "@name" that it is bound to; undefined if it has none, or is not of AF_UNIX. */
  address: string | undefined;
  /** AF_*. */
  family: number;
}

/** Undefined if `file` is no socket. */
export function describeSocket(file: Descriptor): SocketDescription | undefined {
  const type = ignoring([abi.ENOTSOCK], () => socketOption(file, abi.SO_TYPE, 4).readInt32LE());
  if (type === undefined) return undefined;
  const { size, offsets } = sockaddrUnix;
  const [name, length] = [Buffer.alloc(size), Uint32Array.of(size)];
  checked(() => c.getsockname(file.fd, name, length), "examine", file.path);
  const family = name.readUInt16LE(offsets.sun_family);
  const path = name.subarray(offsets.sun_path, family === AF_UNIX ? length[0] : 0);
  const address = path.length === 0 ? undefined : path[0] === 0 ? `@${decodeBytes(path, 1)}` : decodeTerminated(path);
  return { type, family, address, isListening: socketOption(file, abi.SO_ACCEPTCONN, 4).readInt32LE() !== 0 };
}

export function setNonBlocking(file: Descriptor): void {
  const flags = checked(() => c.fcntl(file.fd, abi.F_GETFL, 0), "examine", file.path);
  checked(() => c.fcntl(file.fd, abi.F_SETFL, flags | O_NONBLOCK), "set the flags of", file.path);
}

export function setCloseOnExec(file: Descriptor, isClosed = true): void {
  checked(() => c.fcntl(file.fd, abi.F_SETFD, isClosed ? abi.FD_CLOEXEC : 0), "use", file.path);
}
