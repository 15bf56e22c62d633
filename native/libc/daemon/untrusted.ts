// Calls on descriptors that others control, none of which can make a daemon wait.

import { FFIType } from "bun:ffi";
import { encodeBytes } from "../../bytes.ts";
import { type Descriptor, ioctl } from "../descriptor.ts";
import { checked, libc } from "../errno.ts";
import * as abi from "./untrusted.abi.ts";

const c = libc.functions({
  fcntl: { args: ["i32", "i32", "i32"], returns: "i32" },
  write: { args: ["i32", "ptr", "usize"], returns: FFIType.i64_fast },
});

/** How much waits to be read from a stream. */
export function queuedBytes(socket: Descriptor): number {
  const argument = Buffer.alloc(4);
  ioctl(socket, abi.FIONREAD, { argument, action: "examine" });
  return argument.readInt32LE();
}

/** Whether it is a memfd that nobody can change any more. */
export function isSealed(file: Descriptor): boolean {
  const needed = abi.F_SEAL_SHRINK | abi.F_SEAL_GROW | abi.F_SEAL_WRITE;
  const seals = c.fcntl(file.fd, abi.F_GET_SEALS, 0);
  return seals >= 0 && (seals & needed) === needed;
}

/** One write(2) to a non-blocking file; what does not fit is dropped. */
export function writeOnce(file: Descriptor, text: string): void {
  const bytes = encodeBytes(text);
  checked(() => c.write(file.fd, bytes, bytes.length), "write to", file.path);
}
