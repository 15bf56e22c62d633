// Changing the mode and owner of open files. Both work on O_PATH descriptors.

import { cString } from "../library.ts";
import { AT_EMPTY_PATH } from "./abi.ts";
import type { Descriptor } from "./descriptor.ts";
import { checked, libc } from "./errno.ts";
import { reach } from "./reach.ts";

const c = libc.functions({
  chmod: { args: ["ptr", "u32"], returns: "i32" },
  fchmod: { args: ["i32", "u32"], returns: "i32" },
  fchownat: { args: ["i32", "ptr", "u32", "u32", "i32"], returns: "i32" },
  umask: { args: ["u32"], returns: "u32" },
});

const UNCHANGED_ID = 0xffffffff;

export function changeMode(file: Descriptor, mode: number): void {
  reach(file, {
    action: "change the mode of",
    byPath: (path) => c.chmod(path, mode),
    byDescriptor: (fd) => c.fchmod(fd, mode),
  });
}

export function changeOwner(file: Descriptor, owner: { uid?: number | undefined; gid?: number | undefined }): void {
  const { uid = UNCHANGED_ID, gid = UNCHANGED_ID } = owner;
  checked(() => c.fchownat(file.fd, cString(""), uid, gid, AT_EMPTY_PATH), "change the owner of", file.path);
}

/** Returns the previous mask. */
export function setUmask(mask: number): number {
  return c.umask(mask);
}
