export const headers = ["sys/statvfs.h", "sys/syscall.h"];

export const ST_RDONLY = 1;
export const SYS_pidfd_open = 434;
