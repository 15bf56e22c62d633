export const headers = ["sys/file.h", "sys/ioctl.h", "sys/stat.h", "linux/fs.h"];

export const BLKROSET = 0x125d;
export const BLKRRPART = 0x125f;
export const LOCK_UN = 8;
export const UTIME_NOW = 2 ** 30 - 1;
