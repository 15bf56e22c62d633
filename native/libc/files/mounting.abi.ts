export const headers = ["sys/mount.h"];

export const MS_RDONLY = 1;
export const MS_NOSUID = 2;
export const MS_NODEV = 4;
export const MS_NOEXEC = 8;
export const MS_NOSYMFOLLOW = 256;
export const MNT_DETACH = 2;
