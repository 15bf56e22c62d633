// Memory straight from the kernel: it costs nothing until it is touched, and can be given back.

import { FFIType, type Pointer, toArrayBuffer } from "bun:ffi";
import { checked, libc } from "../errno.ts";
import * as abi from "./abi.ts";

const c = libc.functions({
  mmap: { args: ["ptr", "usize", "i32", "i32", "i32", "i64"], returns: FFIType.i64_fast },
  mprotect: { args: ["ptr", "usize", "i32"], returns: "i32" },
  madvise: { args: ["ptr", "usize", "i32"], returns: "i32" },
});

/** Zeroed memory that lasts as long as the process. */
export class Pages {
  /** For the other files of native/. */
  readonly address: number;

  constructor(readonly size: number) {
    const flags = abi.MAP_PRIVATE | abi.MAP_ANONYMOUS | abi.MAP_NORESERVE;
    this.address = checked(() => c.mmap(null, size, abi.PROT_READ | abi.PROT_WRITE, flags, -1, 0), "reserve memory");
  }

  /** The runtime counts a view as live memory, touched or not, and lets as much garbage pile up again. */
  view(start = 0, length: number = this.size): Buffer {
    return Buffer.from(toArrayBuffer((this.address + start) as Pointer, 0, length));
  }

  /** Gives the memory back; it reads as zeros afterwards. */
  release(): void {
    c.madvise(this.address as Pointer, this.size, abi.MADV_DONTNEED);
  }
}

/** For the other files of native/: the address of a copy of `code` that can be run. */
export function executableCopy(code: Uint8Array): number {
  const pages = new Pages(code.length);
  pages.view().set(code);
  checked(
    () => c.mprotect(pages.address as Pointer, pages.size, abi.PROT_READ | abi.PROT_EXEC),
    "install a signal handler",
  );
  return pages.address;
}
