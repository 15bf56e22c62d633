export const headers = ["fcntl.h", "sys/ioctl.h"];

export const FIONREAD = 0x541b;
export const F_GET_SEALS = 1034;
export const F_SEAL_SHRINK = 2;
export const F_SEAL_GROW = 4;
export const F_SEAL_WRITE = 8;
