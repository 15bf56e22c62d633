// Memory straight from the kernel: it costs nothing until it is touched, and can be given back.

import { FFIType, type Pointer, toArrayBuffer } from "bun:ffi";
import { addressOf } from "../../record.ts";
import { checked, libc } from "../errno.ts";
import * as abi from "./abi.ts";

const c = libc.functions({
  mmap: { args: ["ptr", "usize", "i32", "i32", "i32", "i64"], returns: FFIType.i64_fast },
  mprotect: { args: ["ptr", "usize", "i32"], returns: "i32" },
  madvise: { args: ["ptr", "usize", "i32"], returns: "i32" },
});

/** Zeroed memory that lasts as long as the process. */
export function reservePages(size: number): Buffer {
  const flags = abi.MAP_PRIVATE | abi.MAP_ANONYMOUS | abi.MAP_NORESERVE;
  const map = () => c.mmap(null, size, abi.PROT_READ | abi.PROT_WRITE, flags, -1, 0);
  return Buffer.from(toArrayBuffer(checked(map, "reserve memory") as Pointer, 0, size));
}

/** Gives the memory of `reservePages` back; it reads as zeros afterwards. */
export function releasePages(pages: Buffer): void {
  c.madvise(pages, pages.length, abi.MADV_DONTNEED);
}

/** For the other files of native/: the address of a copy of `code` that can be run. */
export function executableCopy(code: Uint8Array): number {
  const pages = reservePages(code.length);
  pages.set(code);
  checked(() => c.mprotect(pages, pages.length, abi.PROT_READ | abi.PROT_EXEC), "install a signal handler");
  return addressOf(pages);
}
