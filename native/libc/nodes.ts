// What it takes to make a faithful copy of a file: special nodes, hard links, contents and times.

import { FFIType } from "bun:ffi";
import { cString } from "../library.ts";
import * as abi from "./abi.ts";
import { type Descriptor, displayPath, read, writeAll } from "./descriptor.ts";
import { checked, ignoring, libc, UNAVAILABLE } from "./errno.ts";
import { SYS_copy_file_range, SYS_mknodat } from "./nodes.abi.ts";
import { reach } from "./reach.ts";
import type { DeviceNumber, FileStatus } from "./status.ts";

const c = libc.functions({
  linkat: { args: ["i32", "ptr", "i32", "ptr", "i32"], returns: "i32" },
  futimens: { args: ["i32", "ptr"], returns: "i32" },
  utimensat: { args: ["i32", "ptr", "ptr", "i32"], returns: "i32" },
});
const mknodat = libc.functions({ syscall: { args: ["i64", "i32", "ptr", "u32", "u32"], returns: "i32" } });
const copyRange = libc.functions({
  syscall: { args: ["i64", "i32", "ptr", "i32", "ptr", "usize", "u32"], returns: FFIType.i64_fast },
});

const NODE_TYPES = { fifo: abi.S_IFIFO, socket: abi.S_IFSOCK, character: abi.S_IFCHR, block: abi.S_IFBLK };

export interface NodeOptions {
  at: Descriptor;
  type: keyof typeof NODE_TYPES;
  mode: number;
  device?: DeviceNumber | undefined;
}

export function makeNode(name: string, { at, type, mode, device = { major: 0, minor: 0 } }: NodeOptions): void {
  const number = ((device.minor & 0xff) | (device.major << 8) | ((device.minor & ~0xff) << 12)) >>> 0;
  const make = () => mknodat.syscall(SYS_mknodat, at.fd, cString(name), NODE_TYPES[type] | mode, number);
  checked(make, "create", displayPath(name, at));
}

/** Gives the open `file` one more name. */
export function makeHardLink(file: Descriptor, { name, at }: { name: string; at: Descriptor }): void {
  const link = (flags: number) => (path: Buffer) => c.linkat(abi.AT_FDCWD, path, at.fd, cString(name), flags);
  const action = `create the hard link ${displayPath(name, at)} to`;
  reach(file, { action, byPath: link(abi.AT_SYMLINK_FOLLOW), byName: link(0) });
}

const NO_PATH = cString("");

function packTimes({ accessed, modified }: Pick<FileStatus, "accessed" | "modified">): Buffer {
  const { size, offsets } = abi.timespec;
  const times = Buffer.alloc(2 * size);
  for (const [index, { seconds, nanoseconds }] of [accessed, modified].entries()) {
    times.writeBigInt64LE(BigInt(seconds), index * size + offsets.tv_sec);
    times.writeBigInt64LE(BigInt(nanoseconds), index * size + offsets.tv_nsec);
  }
  return times;
}

/** Works on O_PATH descriptors, those of symbolic links included. */
export function setTimes(file: Descriptor, wanted: Pick<FileStatus, "accessed" | "modified"> | "now"): void {
  const times = wanted === "now" ? null : packTimes(wanted);
  const action = "set the times of";
  // Linux takes AT_EMPTY_PATH here since 5.8.
  const directly = () => checked(() => c.utimensat(file.fd, NO_PATH, times, abi.AT_EMPTY_PATH), action, file.path);
  if (ignoring([abi.EINVAL], directly) !== undefined) return;
  const set = (flags: number) => (path: Buffer) => c.utimensat(abi.AT_FDCWD, path, times, flags);
  reach(file, {
    action,
    byPath: set(0),
    byName: set(abi.AT_SYMLINK_NOFOLLOW),
    byDescriptor: (fd) => c.futimens(fd, times),
  });
}

const CANNOT_COPY_RANGE = [abi.EXDEV, abi.EINVAL, abi.EOPNOTSUPP, ...UNAVAILABLE];
const chunk = Buffer.allocUnsafeSlow(128 * 1024);

/** Copies the rest of `source`; inside the kernel where it can, which shares the blocks on btrfs and XFS. */
export function copyContents(source: Descriptor, target: Descriptor): void {
  const copy = () => copyRange.syscall(SYS_copy_file_range, source.fd, null, target.fd, null, 2 ** 30, 0);
  while (ignoring(CANNOT_COPY_RANGE, () => checked(copy, "write to", target.path)));
  // Files in /proc and /sys look empty to copy_file_range.
  for (let count = read(source, chunk); count > 0; count = read(source, chunk)) {
    writeAll(target, chunk.subarray(0, count));
  }
}
