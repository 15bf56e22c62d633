// Most calls refuse an O_PATH descriptor, and get at its file through /proc/self/fd. Where /proc is not mounted they
// go by the name that it was opened under, in ways that cannot end at another file.

import { Failure } from "../failure.ts";
import { cString, lentCString } from "../library.ts";
import * as abi from "./abi.ts";
import { Descriptor, hasProc, open, procPath, truncate } from "./descriptor.ts";
import { checked, ignoring, libc, SystemError } from "./errno.ts";
import { EBADF, F_SETFL } from "./fallbacks.abi.ts";
import { effectiveUserId } from "./process.ts";
import { type FileStatus, fstat, isSameFile, stat } from "./status.ts";

const c = libc.functions({
  openat: { args: ["i32", "ptr", "i32", "u32"], returns: "i32" },
  fcntl: { args: ["i32", "i32", "i32"], returns: "i32" },
  fchdir: { args: ["i32"], returns: "i32" },
});

const replaced = (file: Descriptor): Failure => new Failure(`Cannot use ${file.path}: it has just been replaced`);

function reopenByName(file: Descriptor, flags: number): Descriptor {
  const status = fstat(file);
  if (status.type === "directory") return open(".", flags, { at: file });
  if (file.origin === undefined) throw new SystemError(abi.ENXIO, "open, with no /proc,", file.path);
  const { name, at, noFollow } = file.origin;
  // Until it is known to be the same file, nothing is truncated and no FIFO is waited for.
  const cautious = (flags & ~abi.O_TRUNC) | noFollow | (status.type === "fifo" ? 0 : abi.O_NONBLOCK);
  const again = open(name, cautious, { at });
  try {
    if (!isSameFile(fstat(again), status)) throw replaced(file);
    if (!(flags & abi.O_PATH)) checked(() => c.fcntl(again.fd, F_SETFL, flags), "open", file.path);
    if (flags & abi.O_TRUNC && status.type === "file") truncate(again, 0);
    return again;
  } catch (error) {
    again.close();
    throw error;
  }
}

/** Opens the same file again with other flags; this is how an O_PATH descriptor becomes readable. */
export function reopen(file: Descriptor, flags: number): Descriptor {
  const allFlags = (flags & ~abi.O_NOFOLLOW) | abi.O_CLOEXEC | abi.O_NOCTTY;
  if (!hasProc()) return reopenByName(file, allFlags);
  const link = cString(procPath(file));
  return new Descriptor(
    checked(() => c.openat(abi.AT_FDCWD, link, allFlags, 0), "open", file.path),
    file.path,
  );
}

/** The forms of one call. Each returns -1 and sets errno on failure. */
export interface Forms {
  /** Words the error. */
  action: string;
  /** Follows a link. */
  byPath(path: Buffer): number | bigint;
  /** Follows no link. */
  byName?(name: Buffer): number | bigint;
  /** Takes no O_PATH descriptor. */
  byDescriptor?(fd: number): number | bigint;
}

function inDirectory<T>(directory: Descriptor, work: () => T): T {
  using start = open(".", abi.O_PATH);
  checked(() => c.fchdir(directory.fd), "enter", directory.path);
  try {
    return work();
  } finally {
    c.fchdir(start.fd);
  }
}

/** Whether a user other than root and ourselves could put something else under the entry's name. */
function isReplaceable(entry: FileStatus, directory: FileStatus): boolean {
  const isTrusted = ({ uid }: FileStatus): boolean => uid === 0 || uid === effectiveUserId();
  const isShielded = (directory.mode & 0o022) === 0 || (directory.mode & abi.S_ISVTX && isTrusted(entry));
  return !(isTrusted(directory) && isShielded);
}

function reachWithoutProc(file: Descriptor, { action, byPath, byName, byDescriptor }: Forms): number {
  const call = (form: () => number | bigint): number => checked(form, action, file.path);
  const status = fstat(file);
  // musl answers the kernel's EBADF by trying /proc itself.
  const direct = byDescriptor && ignoring([EBADF, abi.ENOENT], () => call(() => byDescriptor(file.fd)));
  if (direct !== undefined) return direct;
  // Opening a device could do something to it.
  if (byDescriptor !== undefined && ["file", "directory", "fifo"].includes(status.type)) {
    using readable = ignoring([abi.EACCES], () => reopen(file, abi.O_RDONLY | abi.O_NONBLOCK));
    if (readable !== undefined) return call(() => byDescriptor(readable.fd));
  } else if (status.type === "directory") return inDirectory(file, () => call(() => byPath(cString("."))));

  const { name = "", at } = file.origin ?? {};
  if (at === undefined || name.includes("/") || isReplaceable(status, fstat(at)))
    throw new Failure(`Cannot ${action} ${file.path}: another user could replace it meanwhile; mount /proc`);
  if (!isSameFile(status, stat(name, { at, follow: false }))) throw replaced(file);
  const form = status.type === "symlink" ? byName : byPath;
  if (form === undefined) throw new SystemError(abi.EOPNOTSUPP, action, file.path);
  return inDirectory(at, () => call(() => form(cString(name))));
}

/** Makes a call on exactly the file that `file` refers to, even if that is an O_PATH descriptor of a link. */
export function reach(file: Descriptor, forms: Forms): number {
  if (!hasProc()) return reachWithoutProc(file, forms);
  return checked(() => forms.byPath(lentCString(procPath(file))), forms.action, file.path);
}
