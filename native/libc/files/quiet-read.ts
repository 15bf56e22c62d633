// Reads for sysfs and the udev database, where thousands of small files are tried and any may be absent or
// vanish. Failure is `undefined`, because building an exception costs more than the system call.

import { FFIType } from "bun:ffi";
import { decodeBytes } from "../../bytes.ts";
import { lentCString } from "../../library.ts";
import { O_CLOEXEC, O_NOCTTY, O_NONBLOCK, O_RDONLY } from "../abi.ts";
import { libc } from "../errno.ts";

const c = libc.functions({
  open: { args: ["ptr", "i32"], returns: "i32" },
  read: { args: ["i32", "ptr", "usize"], returns: FFIType.i64_fast },
  close: { args: ["i32"], returns: "i32" },
  readlink: { args: ["ptr", "ptr", "usize"], returns: FFIType.i64_fast },
});

/** A first read shorter than this has taken the whole file, which saves the read that finds the end. */
const SHORT_FILE = 1024;
const LARGEST_FILE = 4 * 1024 * 1024;

let content = Buffer.allocUnsafeSlow(16 * 1024);

/** The file's exact bytes as a string; undefined if it cannot be read or is over 4 MiB. */
export function tryReadString(path: string): string | undefined {
  const fd = path.includes("\0") ? -1 : c.open(lentCString(path), O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
  if (fd < 0) return undefined;
  let size = 0;
  let count = Number(c.read(fd, content, content.length));
  while (count > 0 && size + count <= LARGEST_FILE) {
    size += count;
    if (size === content.length) content = Buffer.concat([content], size * 4);
    count = size < SHORT_FILE ? 0 : Number(c.read(fd, content.subarray(size), content.length - size));
  }
  c.close(fd);
  return count === 0 ? decodeBytes(content, 0, size) : undefined;
}

export function tryReadLink(path: string): string | undefined {
  const length = path.includes("\0") ? -1 : Number(c.readlink(lentCString(path), content, content.length));
  return length < 0 ? undefined : decodeBytes(content, 0, length);
}
