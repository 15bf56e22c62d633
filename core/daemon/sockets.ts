// Where a daemon's sockets come from: its supervisor, as sd_listen_fds(3) describes, or itself.

import { Failure } from "../../native/failure.ts";
import * as abi from "../../native/libc/abi.ts";
import { EADDRINUSE, EPROTOTYPE } from "../../native/libc/daemon/abi.ts";
import * as sockets from "../../native/libc/daemon/sockets.ts";
import { Descriptor, getEnv, hasErrno, ignoring, stat, unlink } from "../../native/libc/mod.ts";
import { unixSocket } from "../../native/libc/network/socket.ts";
import { setUmask } from "../../native/libc/permissions.ts";
import { type EventLoop, READABLE, type Timer } from "./loop.ts";

const FIRST_PASSED = 3;
const ACCEPTS_A_TURN = 16;
const ACCEPT_PAUSE_MS = 100;

export interface PassedFile {
  file: Descriptor;
  /** From $LISTEN_FDNAMES. */
  name: string | undefined;
  socket: sockets.SocketDescription | undefined;
}

/** The files that $LISTEN_FDS passes to this process. The variables are removed, so a second call finds none. */
export function takePassedFiles(): PassedFile[] {
  const [pid, count, names] = ["LISTEN_PID", "LISTEN_FDS", "LISTEN_FDNAMES"].map((name) => {
    const value = getEnv(name);
    delete process.env[name];
    return value;
  });
  if (count === undefined || Number(pid) !== process.pid) return [];
  if (!/^\d{1,6}$/.test(count)) throw new Failure(`Cannot use $LISTEN_FDS: ${JSON.stringify(count)} is no count`);
  const nameList = names?.split(":");
  return Array.from({ length: Number(count) }, (_, index) => {
    const unnamed = new Descriptor(FIRST_PASSED + index, `descriptor ${FIRST_PASSED + index} of $LISTEN_FDS`);
    sockets.setCloseOnExec(unnamed);
    const socket = sockets.describeSocket(unnamed);
    return { file: new Descriptor(unnamed.fd, socket?.address ?? unnamed.path), name: nameList?.[index], socket };
  });
}

/** Whether a process holds the socket at `address`, of whatever type. */
export function isServed(address: string, type: number): boolean {
  try {
    unixSocket(type | abi.SOCK_NONBLOCK, { connectTo: address }).close();
    return true;
  } catch (error) {
    if (hasErrno(error, abi.ENOENT, abi.ECONNREFUSED)) return false;
    if (hasErrno(error, abi.EAGAIN, EPROTOTYPE)) return true;
    throw error;
  }
}

/**
 * A non-blocking socket of `type` (SOCK_*) at `address`, listening unless it is for datagrams. It replaces a socket
 * that a dead process left, and refuses one that is served.
 */
export function serveAt(address: string, { type, mode }: { type: number; mode: number }): Descriptor {
  const bind = () => unixSocket(type | abi.SOCK_NONBLOCK, { bindTo: address });
  const umask = setUmask(~mode & 0o777);
  try {
    let socket = ignoring([EADDRINUSE], bind);
    if (socket === undefined) {
      if (isServed(address, type)) throw new Failure(`Cannot listen on ${address}: a running process serves it`);
      if (stat(address, { follow: false }).type === "socket") unlink(address);
      socket = bind();
    }
    if (type !== abi.SOCK_DGRAM) sockets.listen(socket);
    return socket;
  } finally {
    setUmask(umask);
  }
}

export interface Acceptor {
  /** Takes up to `most` waiting connections now. */
  acceptWaiting(most: number): void;
  cancel(): void;
}

/** Hands each new connection, non-blocking, to `serve`. While descriptors or memory are short, clients wait. */
export function acceptConnections(
  loop: EventLoop,
  { listener, serve }: { listener: Descriptor; serve(connection: Descriptor): void },
): Acceptor {
  let pause: Timer | undefined;
  function acceptWaiting(most: number): void {
    for (let count = 0; count < most; count++) {
      let connection: Descriptor | undefined;
      try {
        connection = sockets.accept(listener);
      } catch (error) {
        if (!hasErrno(error, abi.EMFILE, abi.ENFILE, abi.ENOMEM, abi.ENOBUFS)) throw error;
        watch.setEvents(0);
        pause?.cancel();
        pause = loop.after(ACCEPT_PAUSE_MS, () => watch.setEvents(READABLE));
      }
      if (connection === undefined) return;
      serve(connection);
    }
  }
  sockets.setNonBlocking(listener);
  const watch = loop.watch(listener, () => acceptWaiting(ACCEPTS_A_TURN));
  return {
    acceptWaiting,
    cancel() {
      pause?.cancel();
      watch.cancel();
    },
  };
}
