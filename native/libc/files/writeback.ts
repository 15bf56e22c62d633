import type { Descriptor } from "../descriptor.ts";
import { libc } from "../errno.ts";
import { SYNC_FILE_RANGE_WRITE } from "./writeback.abi.ts";

const c = libc.functions({ sync_file_range: { args: ["i32", "i64", "i64", "u32"], returns: "i32" } });

/** Lets the disk start on what was written so far, so that sync() has less to wait for. Only that reports errors. */
export function startWriteback(file: Descriptor): void {
  c.sync_file_range(file.fd, 0, 0, SYNC_FILE_RANGE_WRITE);
}
