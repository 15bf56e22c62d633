import { SEEK_SET } from "../abi.ts";
import type { Descriptor } from "../descriptor.ts";
import { libc } from "../errno.ts";

const c = libc.functions({ lseek: { args: ["i32", "i64", "i32"], returns: "i64" } });

/** False if the file has no such position, or none at all, as with a pipe. */
export function seek(file: Descriptor, position: number): boolean {
  return c.lseek(file.fd, position, SEEK_SET) >= 0n;
}
