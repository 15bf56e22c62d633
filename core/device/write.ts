import { O_NOFOLLOW, O_TRUNC, O_WRONLY } from "../../native/libc/abi.ts";
import { open, writeAll } from "../../native/libc/mod.ts";

/** An attribute or a sysctl: it must exist, and takes its value in one write. */
export function writeKernelFile(path: string, text: string): void {
  using file = open(path, O_WRONLY | O_TRUNC | O_NOFOLLOW);
  writeAll(file, text);
}
