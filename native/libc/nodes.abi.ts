import { byArchitecture } from "../abi.ts";

export const headers = ["sys/syscall.h", "linux/magic.h"];

export const SYS_mknodat = byArchitecture({ x64: 259, arm64: 33 });
export const SYS_copy_file_range = byArchitecture({ x64: 326, arm64: 285 });

export const AUTOFS_SUPER_MAGIC = 0x187;
