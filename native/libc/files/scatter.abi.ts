import { byArchitecture } from "../../abi.ts";

export const headers = ["errno.h", "limits.h", "sys/mman.h", "sys/syscall.h"];

export const EFBIG = 27;
export const EDQUOT = 122;

export const IOV_MAX = 1024;
export const MAP_SHARED = 1;
export const MADV_RANDOM = 1;
export const MFD_CLOEXEC = 1;
export const SYS_memfd_create = byArchitecture({ x64: 319, arm64: 279 });
