// Listing directories and changing the names in them.

import { FFIType } from "bun:ffi";
import { decodeBytes, decodeTerminated } from "../bytes.ts";
import { lentCString } from "../library.ts";
import * as abi from "./abi.ts";
import { type At, type Descriptor, directoryFd, displayPath, open } from "./descriptor.ts";
import { checked, ignoring, lastErrno, libc, SystemError, UNAVAILABLE } from "./errno.ts";
import { SYS_faccessat } from "./fallbacks.abi.ts";
import { FILE_TYPES, type FileType, stat } from "./status.ts";

const c = libc.functions({
  mkdirat: { args: ["i32", "ptr", "u32"], returns: "i32" },
  unlinkat: { args: ["i32", "ptr", "i32"], returns: "i32" },
  symlinkat: { args: ["ptr", "i32", "ptr"], returns: "i32" },
  readlinkat: { args: ["i32", "ptr", "ptr", "usize"], returns: FFIType.i64_fast },
  faccessat: { args: ["i32", "ptr", "i32", "i32"], returns: "i32" },
  renameat: { args: ["i32", "ptr", "i32", "ptr"], returns: "i32" },
  linkat: { args: ["i32", "ptr", "i32", "ptr", "i32"], returns: "i32" },
  getcwd: { args: ["ptr", "usize"], returns: "ptr" },
});
const getdents = libc.functions({ syscall: { args: ["i64", "i32", "ptr", "usize"], returns: "i32" } });
const olderAccess = libc.functions({ syscall: { args: ["i64", "i32", "ptr", "i32"], returns: "i32" } });
const renameat2 = libc.functions({ syscall: { args: ["i64", "i32", "ptr", "i32", "ptr", "u32"], returns: "i32" } });

export interface DirectoryEntry {
  name: string;
  /** Undefined on file systems that do not say. */
  type: FileType | undefined;
}

const scratch = Buffer.allocUnsafeSlow(64 * 1024);

/** The remaining entries of a directory open for reading, in the kernel's order, without "." and "..". */
export function readEntries(directory: Descriptor): DirectoryEntry[] {
  const { d_reclen, d_type, d_name } = abi.dirent64.offsets;
  const fill = () => getdents.syscall(abi.SYS_getdents64, directory.fd, scratch, scratch.length);
  const entries: DirectoryEntry[] = [];
  for (;;) {
    const end = checked(fill, "list", directory.path);
    if (end === 0) return entries;
    for (let at = 0; at < end; at += scratch.readUInt16LE(at + d_reclen)) {
      const name = decodeTerminated(scratch, at + d_name);
      // d_type is the type bits of the mode, shifted down.
      if (name !== "." && name !== "..") entries.push({ name, type: FILE_TYPES[scratch.readUInt8(at + d_type) << 12] });
    }
  }
}

export function listDirectory(path: string, { at }: At = {}): DirectoryEntry[] {
  using directory = open(path, abi.O_RDONLY | abi.O_DIRECTORY, { at });
  return readEntries(directory);
}

export function makeDirectory(path: string, { at, mode = 0o777 }: At & { mode?: number } = {}): void {
  checked(() => c.mkdirat(directoryFd(at), lentCString(path), mode), "create directory", displayPath(path, at));
}

export function unlink(path: string, { at }: At = {}): void {
  checked(() => c.unlinkat(directoryFd(at), lentCString(path), 0), "remove", displayPath(path, at));
}

export function removeDirectory(path: string, { at }: At = {}): void {
  checked(() => c.unlinkat(directoryFd(at), lentCString(path), abi.AT_REMOVEDIR), "remove", displayPath(path, at));
}

/** `toAt` is where a relative `to` starts, `at` by default; `flags` are RENAME_*. */
export function rename(
  from: string,
  to: string,
  { at, toAt = at, flags = 0 }: At & { toAt?: Descriptor | undefined; flags?: number } = {},
): void {
  const names = () => [directoryFd(at), lentCString(from), directoryFd(toAt), lentCString(to, 1)] as const;
  const call = (form: () => number) => checked(form, `rename ${displayPath(from, at)} to`, displayPath(to, toAt));
  const plainly = () => call(() => c.renameat(...names()));
  const withFlags = () => call(() => renameat2.syscall(abi.SYS_renameat2, ...names(), flags));
  if (flags === 0) plainly();
  else if (flags !== abi.RENAME_NOREPLACE) withFlags();
  else if (ignoring([...UNAVAILABLE, abi.EINVAL], withFlags) === undefined) {
    // Before Linux 3.15, and on NFS. A second name is refused just the same if it is taken.
    if (ignoring([abi.EPERM, abi.EOPNOTSUPP], () => call(() => c.linkat(...names(), 0))) === 0) unlink(from, { at });
    else renameOverClaim(plainly, { to, toAt, isDirectory: stat(from, { at, follow: false }).type === "directory" });
  }
}

/** For what cannot have two names: takes the new one with something empty, which the rename then replaces. */
function renameOverClaim(
  move: () => void,
  claim: { to: string; toAt: Descriptor | undefined; isDirectory: boolean },
): void {
  const { to, toAt: at, isDirectory } = claim;
  if (isDirectory) makeDirectory(to, { at, mode: 0 });
  else open(to, abi.O_WRONLY | abi.O_CREAT | abi.O_EXCL, { at, mode: 0o600 }).close();
  try {
    move();
  } catch (error) {
    (isDirectory ? removeDirectory : unlink)(to, { at });
    throw error;
  }
}

export function makeSymlink(target: string, path: string, { at }: At = {}): void {
  checked(
    () => c.symlinkat(lentCString(target, 1), directoryFd(at), lentCString(path)),
    "create link",
    displayPath(path, at),
  );
}

/** With an empty path, reads the link that `at` itself refers to. */
export function readLink(path: string, { at }: At = {}): string {
  const read = () => c.readlinkat(directoryFd(at), lentCString(path), scratch, scratch.length);
  return decodeBytes(scratch, 0, checked(read, "read link", displayPath(path, at)));
}

/** Whether the effective user may do `mode` (F_OK, R_OK, W_OK, X_OK). */
export function canAccess(path: string, mode: number, { at }: At = {}): boolean {
  // Binds the reader of errno now, since binding can change it.
  lastErrno();
  if (c.faccessat(directoryFd(at), lentCString(path), mode, abi.AT_EACCESS) === 0) return true;
  // That took faccessat2(2). The older call asks for the real user, who is the same, since sdbox is never setuid.
  return (
    UNAVAILABLE.includes(lastErrno()) &&
    olderAccess.syscall(SYS_faccessat, directoryFd(at), lentCString(path), mode) === 0
  );
}

export function workingDirectory(): string {
  if (c.getcwd(scratch, scratch.length) === null) throw new SystemError(abi.ENOENT, "find the working directory");
  return decodeTerminated(scratch);
}
