// What a file is stored on.

import { EINVAL, ENOTTY, EOPNOTSUPP, EPERM } from "../../native/libc/abi.ts";
import { RAMFS_MAGIC, TMPFS_MAGIC } from "../../native/libc/devices/block.abi.ts";
import { FS_NOCOW_FL, FS_NODUMP_FL, FS_SECRM_FL, FS_SYNC_FL } from "../../native/libc/files/attributes.abi.ts";
import { getFileFlags, setFileFlags } from "../../native/libc/files/attributes.ts";
import { type Descriptor, fileSystemStatus, ignoring } from "../../native/libc/mod.ts";

export function isInMemory(file: Descriptor): boolean {
  return [TMPFS_MAGIC, RAMFS_MAGIC].includes(fileSystemStatus(file).magic);
}

/** For a new key file: asks the file system and backups to keep no copy of it, where they can. */
export function keepOldContentsFromLingering(file: Descriptor): void {
  for (const flag of [FS_NOCOW_FL, FS_SECRM_FL, FS_NODUMP_FL, FS_SYNC_FL]) {
    ignoring([ENOTTY, EOPNOTSUPP, EINVAL, EPERM], () => setFileFlags(file, getFileFlags(file) | flag));
  }
}
