import { cString } from "../../library.ts";
import { AT_EMPTY_PATH } from "../abi.ts";
import type { Descriptor } from "../descriptor.ts";
import { libc } from "../errno.ts";
import { fileHandle, MAX_HANDLE_SZ } from "../fallbacks.abi.ts";

const c = libc.functions({ name_to_handle_at: { args: ["i32", "ptr", "ptr", "ptr", "i32"], returns: "i32" } });

/** The mount ID that comes with a file handle; undefined on file systems that have no handles. */
export function mountIdByHandle(file: Descriptor): number | undefined {
  const handle = Buffer.alloc(fileHandle.size + MAX_HANDLE_SZ);
  handle.writeUInt32LE(MAX_HANDLE_SZ, fileHandle.offsets.handle_bytes);
  const id = new Int32Array(1);
  return c.name_to_handle_at(file.fd, cString(""), handle, id, AT_EMPTY_PATH) === 0 ? id[0] : undefined;
}
