// statx(2), or fstatat(2) in its shape before Linux 4.11 and where a seccomp filter refuses it.

import type { Pointer } from "bun:ffi";
import { addressOf } from "../../record.ts";
import * as abi from "../abi.ts";
import { lastErrno, libc, UNAVAILABLE } from "../errno.ts";
import { SYS_newfstatat, stat } from "../fallbacks.abi.ts";

const c = libc.functions({ syscall: { args: ["i32", "i32", "ptr", "i32", "u32", "ptr"], returns: "i32" } });
const older = libc.functions({ syscall: { args: ["i32", "i32", "ptr", "ptr", "i32"], returns: "i32" } });

const WANTED = abi.STATX_BASIC_STATS | abi.STATX_BTIME | abi.STATX_MNT_ID;

/** The struct statx that the last examine() on this thread filled. */
export const examination = Buffer.from(new ArrayBuffer(abi.statx.size));
const address = addressOf(examination) as Pointer;
const plain = Buffer.alloc(stat.size);
let hasStatx = true;

function move(from: number, to: number, size: number): void {
  plain.copy(examination, to, from, from + size);
}

/** The kernel's device numbers have 12 bits of major between the two parts of the minor. */
function moveDevice(from: number, major: number, minor: number): void {
  const number = plain.readUInt32LE(from);
  examination.writeUInt32LE((number >>> 8) & 0xfff, major);
  examination.writeUInt32LE((number & 0xff) | ((number >>> 12) & 0xfff00), minor);
}

function reshape(): void {
  const [from, to] = [stat.offsets, abi.statx.offsets];
  examination.fill(0).writeUInt32LE(abi.STATX_BASIC_STATS | abi.STATX_BTIME, to.stx_mask);
  move(from.st_mode, to.stx_mode, 2);
  move(from.st_nlink, to.stx_nlink, 4);
  move(from.st_uid, to.stx_uid, 4);
  move(from.st_gid, to.stx_gid, 4);
  move(from.st_ino, to.stx_ino, 8);
  move(from.st_size, to.stx_size, 8);
  move(from.st_blocks, to.stx_blocks, 8);
  move(from.st_atim, to.stx_atime, abi.timespec.size);
  move(from.st_mtim, to.stx_mtime, abi.timespec.size);
  move(from.st_ctim, to.stx_ctime, abi.timespec.size);
  // No file is born after its last change. Taken as the birth, that time makes nothing look older than it is.
  move(from.st_ctim, to.stx_btime, abi.timespec.size);
  moveDevice(from.st_dev, to.stx_dev_major, to.stx_dev_minor);
  moveDevice(from.st_rdev, to.stx_rdev_major, to.stx_rdev_minor);
}

/** Fills `examination`, or returns -1 and sets errno. `flags` are AT_*; no automount is set off. */
export function examine(directory: number, path: Pointer | Buffer, flags: number): number {
  const allFlags = flags | abi.AT_NO_AUTOMOUNT;
  if (hasStatx) {
    if (c.syscall(abi.SYS_statx, directory, path, allFlags, WANTED, address) === 0) return 0;
    if (!UNAVAILABLE.includes(lastErrno())) return -1;
  }
  if (older.syscall(SYS_newfstatat, directory, path, plain, allFlags) < 0) return -1;
  // Only now is it certain that the call was refused, and not the file.
  hasStatx = false;
  reshape();
  return 0;
}
