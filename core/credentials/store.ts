// The directories in which credentials are handed to a process, or to the whole system.

import { Failure } from "../../native/failure.ts";
import { ENOENT, O_DIRECTORY, O_RDONLY } from "../../native/libc/abi.ts";
import { RAMFS_MAGIC, TMPFS_MAGIC } from "../../native/libc/devices/block.abi.ts";
import {
  type Descriptor,
  fileSystemStatus,
  fstat,
  getEnv,
  ignoring,
  isSameDevice,
  open,
  readEntries,
  stat,
} from "../../native/libc/mod.ts";
import { readMounts } from "../fs/mounts.ts";
import { joinPath } from "../fs/path.ts";
import { readSecret } from "../password/secret-text.ts";
import { isCredentialName, SYSTEM_DIRECTORY } from "../system/credentials.ts";
import { formatBytes } from "../text/size.ts";

export const ENCRYPTED_DIRECTORY = "/run/credentials/@encrypted";

export interface Store {
  path: string;
  isEncrypted: boolean;
}

export type StoredCredential = {
  name: string;
  secure: "encrypted" | "insecure" | "weak" | "secure";
  size: number;
  path: string;
};

/** Those that exist, the plain one first. */
export function systemStores(): Store[] {
  return [SYSTEM_DIRECTORY, ENCRYPTED_DIRECTORY]
    .filter((path) => ignoring([ENOENT], () => stat(path)))
    .map((path) => ({ path, isEncrypted: path === ENCRYPTED_DIRECTORY }));
}

/** Those that the environment names, the plain one first. */
export function passedStores(): Store[] {
  return ["CREDENTIALS_DIRECTORY", "ENCRYPTED_CREDENTIALS_DIRECTORY"].flatMap((variable, index) => {
    const path = getEnv(variable);
    if (!path) return [];
    if (!path.startsWith("/")) throw new Failure(`Cannot find the credentials: $${variable} is not an absolute path`);
    return { path, isEncrypted: index === 1 };
  });
}

function isNeverSwapped(directory: Descriptor): boolean {
  const { magic } = fileSystemStatus(directory);
  if (magic !== TMPFS_MAGIC) return magic === RAMFS_MAGIC;
  const own = fstat(directory).device;
  return readMounts().some(({ device, options }) => isSameDevice(device, own) && options.includes("noswap"));
}

export function listStore({ path, isEncrypted }: Store): StoredCredential[] {
  using directory = open(path, O_RDONLY | O_DIRECTORY);
  const isUnswappable = isNeverSwapped(directory);
  return readEntries(directory).flatMap(({ name }) => {
    const status = ignoring([ENOENT], () => stat(name, { at: directory, follow: false }));
    if (status?.type !== "file" || !isCredentialName(name)) return [];
    const protection = status.mode & 0o377 ? "insecure" : isUnswappable ? "secure" : "weak";
    return { name, secure: isEncrypted ? "encrypted" : protection, size: status.size, path: joinPath(path, name) };
  });
}

/** The contents, as a secret. */
export function readUpTo(file: Descriptor, limit: number): Buffer {
  const contents = readSecret(file, limit + 1);
  if (contents.length <= limit) return contents;
  throw new Failure(`Cannot read ${file.path}: it is larger than the limit for a credential, ${formatBytes(limit)}`);
}
