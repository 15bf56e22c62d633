// The INPUT and OUTPUT operands. Data passes by the shared output buffer, which is never wiped.

import { readUpTo } from "../../core/credentials/store.ts";
import { baseName } from "../../core/fs/path.ts";
import { writeFileAtomically } from "../../core/fs/write.ts";
import * as abi from "../../native/libc/abi.ts";
import { getXattr } from "../../native/libc/files/attributes.ts";
import {
  type Descriptor,
  type FileStatus,
  hasErrno,
  ignoring,
  open,
  STDIN,
  STDOUT,
  stat,
  writeAll,
} from "../../native/libc/mod.ts";
import { changeMode, changeOwner } from "../../native/libc/permissions.ts";
import { OutputClosed } from "../shared/exit.ts";
import { log } from "../shared/output/log.ts";
import type { Settings } from "./settings.ts";

export const isStream = (path: string): boolean => path === "" || path === "-";

export const inputName = (path: string): string => (isStream(path) ? STDIN.path : path);

export function readInput(path: string, limit: number): Buffer {
  if (isStream(path)) return readUpTo(STDIN, limit);
  using file = open(path, abi.O_RDONLY);
  return readUpTo(file, limit);
}

/** The credential's name, which by default is that of its encrypted file; "" if it has none. */
export function nameFor(path: string, { name }: Settings): string {
  if (name !== undefined) return name;
  if (!isStream(path)) return baseName(path);
  log.warn("No name is embedded or checked, so the credential could stand in for another; see --name=");
  return "";
}

function hasAcl(path: string): boolean {
  using file = open(path, abi.O_PATH);
  return ignoring([abi.EOPNOTSUPP], () => getXattr(file, "system.posix_acl_access")) !== undefined;
}

/** False if a new file cannot stand in for the old one. */
function replace(path: string, { data, old }: { data: Uint8Array; old: FileStatus | undefined }): boolean {
  if (old !== undefined && (old.type !== "file" || old.links > 1 || hasAcl(path))) return false;
  const fill = (file: Descriptor): void => {
    if (old !== undefined) {
      changeOwner(file, old);
      changeMode(file, old.mode);
    }
    writeAll(file, data);
  };
  try {
    writeFileAtomically(path, fill, { mode: old === undefined ? 0o666 : 0o600 });
    return true;
  } catch (error) {
    if (hasErrno(error, abi.EACCES, abi.EPERM, abi.EBUSY, abi.EROFS)) return false;
    throw error;
  }
}

/** A file is replaced in one step, and keeps its owner and mode. A link, pipe or device is written through. */
export function writeOutput(path: string, data: Uint8Array): void {
  try {
    if (isStream(path)) writeAll(STDOUT, data);
    else if (!replace(path, { data, old: ignoring([abi.ENOENT], () => stat(path, { follow: false })) })) {
      using file = open(path, abi.O_WRONLY | abi.O_CREAT | abi.O_TRUNC);
      writeAll(file, data);
    }
  } catch (error) {
    throw hasErrno(error, abi.EPIPE) ? new OutputClosed() : error;
  }
}
