export const headers = ["spawn.h", "sys/prctl.h"];

export const POSIX_SPAWN_SETSID = 0x80;
export const PR_SET_NAME = 15;
export const POSIX_SPAWN_SETPGROUP = 2;
