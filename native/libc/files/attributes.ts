// File attribute flags, as chattr(1) sets them, and extended attributes.

import { FFIType } from "bun:ffi";
import { decodeBytes } from "../../bytes.ts";
import { cString } from "../../library.ts";
import { ENODATA } from "../abi.ts";
import { type Descriptor, ioctl } from "../descriptor.ts";
import { checked, ignoring, libc } from "../errno.ts";
import { reach } from "../reach.ts";
import { FS_IOC_GETFLAGS, FS_IOC_SETFLAGS, XATTR_SIZE_MAX } from "./attributes.abi.ts";

const c = libc.functions({
  getxattr: { args: ["ptr", "ptr", "ptr", "usize"], returns: FFIType.i64_fast },
  lgetxattr: { args: ["ptr", "ptr", "ptr", "usize"], returns: FFIType.i64_fast },
  fgetxattr: { args: ["i32", "ptr", "ptr", "usize"], returns: FFIType.i64_fast },
  listxattr: { args: ["ptr", "ptr", "usize"], returns: FFIType.i64_fast },
  llistxattr: { args: ["ptr", "ptr", "usize"], returns: FFIType.i64_fast },
  flistxattr: { args: ["i32", "ptr", "usize"], returns: FFIType.i64_fast },
  fremovexattr: { args: ["i32", "ptr"], returns: "i32" },
  setxattr: { args: ["ptr", "ptr", "ptr", "usize", "i32"], returns: "i32" },
  lsetxattr: { args: ["ptr", "ptr", "ptr", "usize", "i32"], returns: "i32" },
  fsetxattr: { args: ["i32", "ptr", "ptr", "usize", "i32"], returns: "i32" },
});

/** FS_*_FL bits. `file` is a regular file or directory, and not O_PATH. */
export function getFileFlags(file: Descriptor): number {
  const argument = Buffer.alloc(8);
  ioctl(file, FS_IOC_GETFLAGS, { argument, action: "read the file attributes of" });
  return argument.readUInt32LE();
}

export function setFileFlags(file: Descriptor, flags: number): void {
  const argument = Buffer.alloc(8);
  argument.writeUInt32LE(flags >>> 0);
  ioctl(file, FS_IOC_SETFLAGS, { argument, action: "set the file attributes of" });
}

const scratch = Buffer.allocUnsafeSlow(XATTR_SIZE_MAX);

/** Undefined if the file has no such attribute. Like the next two, it works on O_PATH descriptors. */
export function getXattr(file: Descriptor, name: string): Buffer | undefined {
  const rest = [cString(name), scratch, scratch.length] as const;
  const size = ignoring([ENODATA], () =>
    reach(file, {
      action: `read the attribute ${name} of`,
      byPath: (path) => c.getxattr(path, ...rest),
      byName: (link) => c.lgetxattr(link, ...rest),
      byDescriptor: (fd) => c.fgetxattr(fd, ...rest),
    }),
  );
  return size === undefined ? undefined : Buffer.from(scratch.subarray(0, size));
}

export function listXattrs(file: Descriptor): string[] {
  const size = reach(file, {
    action: "list the attributes of",
    byPath: (path) => c.listxattr(path, scratch, scratch.length),
    byName: (link) => c.llistxattr(link, scratch, scratch.length),
    byDescriptor: (fd) => c.flistxattr(fd, scratch, scratch.length),
  });
  return decodeBytes(scratch, 0, size).split("\0").slice(0, -1);
}

export function setXattr(file: Descriptor, attribute: { name: string; value: Uint8Array }): void {
  const { name, value } = attribute;
  const rest = [cString(name), value, value.length, 0] as const;
  reach(file, {
    action: `set the attribute ${name} of`,
    byPath: (path) => c.setxattr(path, ...rest),
    byName: (link) => c.lsetxattr(link, ...rest),
    byDescriptor: (fd) => c.fsetxattr(fd, ...rest),
  });
}

/** `file` is not O_PATH. */
export function removeXattr(file: Descriptor, name: string): void {
  checked(() => c.fremovexattr(file.fd, cString(name)), `remove the attribute ${name} of`, file.path);
}
