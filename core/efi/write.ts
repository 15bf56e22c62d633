// Changing EFI variables. The kernel marks most of them immutable, against a stray `rm`.

import { ENOENT, ENOTTY, EOPNOTSUPP, O_CREAT, O_RDONLY, O_WRONLY } from "../../native/libc/abi.ts";
import { FS_IMMUTABLE_FL } from "../../native/libc/files/attributes.abi.ts";
import { getFileFlags, setFileFlags } from "../../native/libc/files/attributes.ts";
import { type Descriptor, ignoring, open, unlink, writeAll } from "../../native/libc/mod.ts";
import { ATTRIBUTES_SIZE, readVariable, type Variable, variablePath } from "./variables.ts";

/** Non-volatile, and visible both to boot services and at run time. */
export const PERSISTENT = 0x7;

/** Lifts the immutable flag, and returns how to put it back. */
function makeMutable(file: Descriptor): () => void {
  const flags = ignoring([ENOTTY, EOPNOTSUPP], () => getFileFlags(file)) ?? 0;
  if ((flags & FS_IMMUTABLE_FL) === 0) return () => {};
  setFileFlags(file, flags & ~FS_IMMUTABLE_FL);
  return () => setFileFlags(file, flags);
}

/** Returns whether the variable was there. */
export function removeVariable(variable: Variable): boolean {
  using file = ignoring([ENOENT], () => open(variablePath(variable), O_RDONLY));
  if (file === undefined) return false;
  const restore = makeMutable(file);
  try {
    unlink(variablePath(variable));
  } catch (error) {
    restore();
    throw error;
  }
  return true;
}

/** `mode` is that of the file, until efivarfs is mounted again. */
export function writeVariable(variable: Variable, value: Uint8Array, { mode = 0o644 } = {}): void {
  // Every write wears the firmware's flash memory.
  if (readVariable(variable)?.equals(value)) return;
  const content = Buffer.concat([Buffer.alloc(ATTRIBUTES_SIZE), value]);
  content.writeUInt32LE(PERSISTENT);
  using existing = ignoring([ENOENT], () => open(variablePath(variable), O_RDONLY));
  const restore = existing === undefined ? undefined : makeMutable(existing);
  try {
    using file = open(variablePath(variable), O_WRONLY | O_CREAT, { mode });
    // One write replaces the whole variable, or fails and leaves it as it was.
    writeAll(file, content);
  } finally {
    content.fill(0);
    restore?.();
  }
}
