// Names for /dev and the udev database, where it is usual that one is taken or its directory missing. Each call gives 0
// or errno, because building an exception costs more than the system call.

import { FFIType } from "bun:ffi";
import { encodeBytes } from "../../bytes.ts";
import { lentCString } from "../../library.ts";
import { ENOSPC, O_CLOEXEC, O_CREAT, O_NOCTTY, O_TRUNC, O_WRONLY } from "../abi.ts";
import { lastErrno, libc } from "../errno.ts";

const c = libc.functions({
  mkdir: { args: ["ptr", "u32"], returns: "i32" },
  symlink: { args: ["ptr", "ptr"], returns: "i32" },
  rename: { args: ["ptr", "ptr"], returns: "i32" },
  open: { args: ["ptr", "i32", "u32"], returns: "i32" },
  write: { args: ["i32", "ptr", "usize"], returns: FFIType.i64_fast },
  close: { args: ["i32"], returns: "i32" },
});

// Binds the reader of errno now, since binding can change it.
lastErrno();

export function tryMakeDirectory(path: string, mode: number): number {
  return c.mkdir(lentCString(path), mode) === 0 ? 0 : lastErrno();
}

/** For a file system in memory, where a write falls short only for want of room. */
export function tryWriteFile(path: string, text: string, mode: number): number {
  const fd = c.open(lentCString(path), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOCTTY, mode);
  if (fd < 0) return lastErrno();
  const bytes = text === "" ? undefined : encodeBytes(text);
  const written = bytes === undefined ? 0 : Number(c.write(fd, bytes, bytes.length));
  const errno = written < 0 ? lastErrno() : written < (bytes?.length ?? 0) ? ENOSPC : 0;
  c.close(fd);
  return errno;
}

export function tryRename(from: string, to: string): number {
  return c.rename(lentCString(from), lentCString(to, 1)) === 0 ? 0 : lastErrno();
}

export function tryMakeSymlink(target: string, path: string): number {
  return c.symlink(lentCString(target), lentCString(path, 1)) === 0 ? 0 : lastErrno();
}
