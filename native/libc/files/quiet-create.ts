// Names for /dev and the udev database, where it is usual that one is taken or its directory missing. Each call gives 0
// or errno, because building an exception costs more than the system call.

import { lentCString } from "../../library.ts";
import { lastErrno, libc } from "../errno.ts";

const c = libc.functions({
  mkdir: { args: ["ptr", "u32"], returns: "i32" },
  symlink: { args: ["ptr", "ptr"], returns: "i32" },
});

// Binds the reader of errno now, since binding can change it.
lastErrno();

export function tryMakeDirectory(path: string, mode: number): number {
  return c.mkdir(lentCString(path), mode) === 0 ? 0 : lastErrno();
}

export function tryMakeSymlink(target: string, path: string): number {
  return c.symlink(lentCString(target), lentCString(path, 1)) === 0 ? 0 : lastErrno();
}
