import { struct } from "../../abi.ts";

export const headers = ["sched.h", "sys/mount.h", "linux/loop.h", "linux/blkpg.h"];

export const LOOP_CTL_GET_FREE = 0x4c82;
export const LOOP_SET_FD = 0x4c00;
export const LOOP_CLR_FD = 0x4c01;
export const LOOP_SET_STATUS64 = 0x4c04;
export const LOOP_SET_BLOCK_SIZE = 0x4c09;
export const LOOP_CONFIGURE = 0x4c0a;
export const LO_FLAGS_READ_ONLY = 1;
export const LO_FLAGS_AUTOCLEAR = 4;
export const LO_FLAGS_PARTSCAN = 8;

export const BLKPG = 0x1269;
export const BLKPG_ADD_PARTITION = 1;

export const CLONE_NEWNS = 0x20000;
export const MS_REMOUNT = 32;
export const MS_NOSYMFOLLOW = 256;
export const MS_BIND = 0x1000;
export const MS_REC = 0x4000;
export const MS_SLAVE = 0x80000;

export const loopConfig = struct("struct loop_config", 304, {
  fd: 0,
  block_size: 4,
  info: 8,
  "info.lo_flags": 60,
  "info.lo_file_name": 64,
});
export const partitionRequest = struct("struct blkpg_ioctl_arg", 24, { op: 0, datalen: 8, data: 16 });
export const partition = struct("struct blkpg_partition", 152, { start: 0, length: 8, pno: 16 });
