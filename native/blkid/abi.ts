export const headers = ["blkid/blkid.h"];

export const BLKID_SUBLKS_LABEL = 1 << 1;
export const BLKID_SUBLKS_UUID = 1 << 3;
export const BLKID_SUBLKS_TYPE = 1 << 5;
export const BLKID_SUBLKS_SECTYPE = 1 << 6;
export const BLKID_SUBLKS_USAGE = 1 << 7;
export const BLKID_SUBLKS_VERSION = 1 << 8;
export const BLKID_PARTS_ENTRY_DETAILS = 1 << 2;
export const BLKID_FLTR_NOTIN = 1;
export const BLKID_USAGE_RAID = 1 << 2;
