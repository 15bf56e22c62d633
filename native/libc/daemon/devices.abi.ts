import { struct } from "../../abi.ts";

export const headers = ["sys/file.h", "sys/ioctl.h", "sys/sem.h", "linux/fs.h"];

export const BLKROSET = 0x125d;
export const BLKRRPART = 0x125f;
export const LOCK_UN = 8;
export const IPC_NOWAIT = 0o4000;
export const semaphoreOperation = struct("struct sembuf", 6, { sem_op: 2, sem_flg: 4 });
