// The daemon's four sockets, from its supervisor or of its own making, and the link /dev/log.

import { Failure } from "../../native/failure.ts";
import * as abi from "../../native/libc/abi.ts";
import { type Descriptor, ignoring, lock, makeSymlink, open, readLink, stat, unlink } from "../../native/libc/mod.ts";
import { isServed, serveAt, takePassedFiles } from "../daemon/sockets.ts";
import { resolvePath } from "../fs/resolve.ts";
import type { Log } from "./notes.ts";

const SOCKETS = {
  native: { name: "socket", type: abi.SOCK_DGRAM, mode: 0o666 },
  syslog: { name: "dev-log", type: abi.SOCK_DGRAM, mode: 0o666 },
  streams: { name: "stdout", type: abi.SOCK_STREAM, mode: 0o666 },
  control: { name: "io.systemd.journal", type: abi.SOCK_STREAM, mode: 0o600 },
};

export interface Sockets extends Record<keyof typeof SOCKETS, Descriptor> {
  /** The supervisor holds those for messages, so none is lost while the daemon is away. */
  outliveDaemon: boolean;
}

/** Changes nothing if another daemon runs there. The lock lasts as long as the process. */
export function claimSockets(directory: string, log: Log): Sockets {
  resolvePath(directory, { createDirectories: 0o755 }).file.close();
  // Only we can open this file, so that no user can keep the daemon from starting.
  const guard = open(`${directory}/.lock`, abi.O_RDONLY | abi.O_CREAT, { mode: 0o600 });
  const passed = takePassedFiles();
  const wanted = Object.entries(SOCKETS).map(([role, { name, type, mode }]) => {
    const path = `${directory}/${name}`;
    const given = passed.find(({ socket }) => socket?.address === path && socket.type === type);
    return { role, path, type, mode, given };
  });
  const taken = wanted.find(({ path, type, given }) => given === undefined && isServed(path, type));
  if (taken !== undefined) throw new Failure(`Cannot start: a running daemon serves ${taken.path}; stop it first`);
  if (!ignoring([abi.EAGAIN], () => lock(guard, abi.LOCK_EX | abi.LOCK_NB) ?? true)) {
    throw new Failure(`Cannot start: a running daemon holds ${directory}; stop it first`);
  }
  for (const stray of passed.filter((file) => !wanted.some(({ given }) => given === file))) {
    log.warn(`Closing ${stray.file.path}, which was passed in but is none of the journal's sockets`);
    stray.file.close();
  }
  const files = wanted.map((socket) => [socket.role, socket.given?.file ?? serveAt(socket.path, socket)]);
  const outliveDaemon = wanted.every(({ role, given }) => role === "control" || given !== undefined);
  return { ...Object.fromEntries(files), outliveDaemon };
}

/** Takes /dev/log unless somebody listens there, or it is something else than a dead socket or a dangling link. */
export function linkDevLog(target: string, log: Log): void {
  const path = "/dev/log";
  const present = ignoring([abi.ENOENT], () => stat(path, { follow: false }));
  if (present?.type === "symlink" && readLink(path) === target) return;
  if (present !== undefined) {
    const type = ignoring([abi.ENOENT], () => stat(path).type) ?? "socket";
    if (type !== "socket" || isServed(path, abi.SOCK_DGRAM)) {
      log.info(`${path} is another's, so messages of syslog(3) do not come here`);
      return;
    }
    unlink(path);
  }
  makeSymlink(target, path);
}
