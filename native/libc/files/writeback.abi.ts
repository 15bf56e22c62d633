export const headers = ["fcntl.h"];

export const SYNC_FILE_RANGE_WRITE = 2;
