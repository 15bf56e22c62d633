// What the kernel knows of a file and of its file system.

import { cString, lentCString } from "../library.ts";
import * as abi from "./abi.ts";
import { type At, type Descriptor, directoryFd, displayPath, procPath } from "./descriptor.ts";
import { checked, lastErrno, libc } from "./errno.ts";
import { EBADF } from "./fallbacks.abi.ts";
import { examination, examine } from "./files/examine.ts";

const c = libc.functions({
  statfs: { args: ["ptr", "ptr"], returns: "i32" },
  fstatfs: { args: ["i32", "ptr"], returns: "i32" },
});

export type FileType = "file" | "directory" | "symlink" | "fifo" | "socket" | "character" | "block";

export const FILE_TYPES: Readonly<Record<number, FileType>> = {
  [abi.S_IFREG]: "file",
  [abi.S_IFDIR]: "directory",
  [abi.S_IFLNK]: "symlink",
  [abi.S_IFIFO]: "fifo",
  [abi.S_IFSOCK]: "socket",
  [abi.S_IFCHR]: "character",
  [abi.S_IFBLK]: "block",
};

export interface DeviceNumber {
  major: number;
  minor: number;
}

export interface Timestamp {
  seconds: number;
  nanoseconds: number;
}

export interface FileStatus {
  type: FileType;
  /** Permission bits, with setuid, setgid and sticky. */
  mode: number;
  uid: number;
  gid: number;
  links: number;
  size: number;
  /** Bytes taken on disk. */
  allocated: number;
  inode: bigint;
  /** The device that holds the file. */
  device: DeviceNumber;
  /** The device that a device node stands for. */
  node: DeviceNumber;
  accessed: Timestamp;
  modified: Timestamp;
  changed: Timestamp;
  /** The last three are undefined where the kernel or the file system does not say. See core/fs/mounts.ts. */
  born: Timestamp | undefined;
  mountId: number | undefined;
  isMountRoot: boolean | undefined;
}

const result = new DataView(examination.buffer);
const u32 = (offset: number): number => result.getUint32(offset, true);
const i64 = (offset: number): number => result.getInt32(offset + 4, true) * 2 ** 32 + u32(offset);

function timestamp(offset: number): Timestamp {
  const { tv_sec, tv_nsec } = abi.statxTimestamp.offsets;
  return { seconds: i64(offset + tv_sec), nanoseconds: u32(offset + tv_nsec) };
}

function statx(path: string, at: Descriptor | undefined, flags: number): FileStatus {
  checked(() => examine(directoryFd(at), lentCString(path), flags), "examine", displayPath(path, at));
  const field = abi.statx.offsets;
  const mask = u32(field.stx_mask);
  const mode = result.getUint16(field.stx_mode, true);
  const knowsMountRoot = u32(field.stx_attributes_mask) & abi.STATX_ATTR_MOUNT_ROOT;
  return {
    type: FILE_TYPES[mode & abi.S_IFMT] ?? "file",
    mode: mode & ~abi.S_IFMT,
    uid: u32(field.stx_uid),
    gid: u32(field.stx_gid),
    links: u32(field.stx_nlink),
    size: i64(field.stx_size),
    allocated: i64(field.stx_blocks) * 512,
    inode: result.getBigUint64(field.stx_ino, true),
    device: { major: u32(field.stx_dev_major), minor: u32(field.stx_dev_minor) },
    node: { major: u32(field.stx_rdev_major), minor: u32(field.stx_rdev_minor) },
    accessed: timestamp(field.stx_atime),
    modified: timestamp(field.stx_mtime),
    changed: timestamp(field.stx_ctime),
    born: mask & abi.STATX_BTIME ? timestamp(field.stx_btime) : undefined,
    mountId: mask & abi.STATX_MNT_ID ? i64(field.stx_mnt_id) : undefined,
    isMountRoot: knowsMountRoot ? (u32(field.stx_attributes) & abi.STATX_ATTR_MOUNT_ROOT) !== 0 : undefined,
  };
}

export function stat(path: string, { at, follow = true }: At & { follow?: boolean } = {}): FileStatus {
  return statx(path, at, follow ? 0 : abi.AT_SYMLINK_NOFOLLOW);
}

export function fstat(file: Descriptor): FileStatus {
  return statx("", file, abi.AT_EMPTY_PATH);
}

export function isSameDevice(a: DeviceNumber, b: DeviceNumber): boolean {
  return a.major === b.major && a.minor === b.minor;
}

export function isSameFile(a: FileStatus, b: FileStatus): boolean {
  return a.inode === b.inode && isSameDevice(a.device, b.device);
}

export interface FileSystemStatus {
  /** One of the *_MAGIC numbers of <linux/magic.h>. */
  magic: number;
  /** ST_* mount flags. */
  flags: number;
  blockSize: number;
  totalBytes: number;
  availableBytes: number;
}

export function fileSystemStatus(file: Descriptor): FileSystemStatus {
  // Linux takes an O_PATH descriptor here since 3.12.
  const query = () =>
    c.fstatfs(file.fd, examination) &&
    (lastErrno() === EBADF && file.fd >= 0 ? c.statfs(cString(procPath(file)), examination) : -1);
  checked(query, "examine the file system of", file.path);
  const field = abi.statfs.offsets;
  return {
    magic: u32(field.f_type),
    flags: u32(field.f_flags),
    blockSize: i64(field.f_bsize),
    totalBytes: i64(field.f_blocks) * i64(field.f_bsize),
    availableBytes: i64(field.f_bavail) * i64(field.f_bsize),
  };
}
