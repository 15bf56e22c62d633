// For the older calls that stand in where a kernel lacks a newer one, or a seccomp filter refuses it.

import { byArchitecture, struct } from "../abi.ts";

export const headers = ["errno.h", "fcntl.h", "sys/auxv.h", "sys/stat.h", "sys/syscall.h"];

export const EBADF = 9;
export const F_SETFL = 4;
export const MAX_HANDLE_SZ = 128;
export const AT_EXECFN = 31;

export const SYS_newfstatat = byArchitecture({ x64: 262, arm64: 79 });
export const SYS_faccessat = byArchitecture({ x64: 269, arm64: 48 });

export const fileHandle = struct("struct file_handle", 8, { handle_bytes: 0 });
export const stat = struct("struct stat", byArchitecture({ x64: 144, arm64: 128 }), {
  st_dev: 0,
  st_ino: 8,
  ...byArchitecture({
    x64: { st_nlink: 16, st_mode: 24, st_uid: 28, st_gid: 32, st_rdev: 40 },
    arm64: { st_mode: 16, st_nlink: 20, st_uid: 24, st_gid: 28, st_rdev: 32 },
  }),
  st_size: 48,
  st_blocks: 64,
  st_atim: 72,
  st_mtim: 88,
  st_ctim: 104,
});
