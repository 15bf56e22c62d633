export const headers = ["fcntl.h", "signal.h"];

export const F_SETLEASE = 1024;
export const F_RDLCK = 0;
export const F_UNLCK = 2;
export const SIGIO = 29;
