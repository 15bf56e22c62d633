// A directory of credentials that is being filled: in memory that is never swapped, and read-only afterwards.

import { Failure } from "../../native/failure.ts";
import { EACCES, EEXIST, EINVAL, ENODEV, EPERM, F_OK, O_DIRECTORY, O_RDONLY } from "../../native/libc/abi.ts";
import { MS_BIND, MS_REMOUNT } from "../../native/libc/devices/loop.abi.ts";
import { MS_NODEV, MS_NOEXEC, MS_NOSUID, MS_NOSYMFOLLOW, MS_RDONLY } from "../../native/libc/files/mounting.abi.ts";
import { mount } from "../../native/libc/files/mounting.ts";
import {
  canAccess,
  type Descriptor,
  ignoring,
  listDirectory,
  makeDirectory,
  open,
  writeAll,
} from "../../native/libc/mod.ts";
import { changeMode } from "../../native/libc/permissions.ts";
import { isInMemory } from "../fs/medium.ts";
import { isMountRoot } from "../fs/mounts.ts";
import { parentPath } from "../fs/path.ts";
import { resolvePath } from "../fs/resolve.ts";
import { writeFileAtomically } from "../fs/write.ts";

const FLAGS = MS_NOSUID | MS_NODEV | MS_NOEXEC | MS_NOSYMFOLLOW;
const TMPFS_OPTIONS = "mode=0700,nr_inodes=1024,size=8m";

/** The best first. tmpfs has noswap since Linux 6.4. */
const FILE_SYSTEMS = [
  { type: "tmpfs", options: `${TMPFS_OPTIONS},noswap` },
  { type: "ramfs", options: "mode=0700" },
  { type: "tmpfs", options: TMPFS_OPTIONS },
];

function tryMount(path: string, { type = "", options = "", flags = 0 }): boolean {
  const attempt = (): boolean => {
    mount(type, path, { type, options, flags: FLAGS | flags });
    return true;
  };
  return ignoring([EINVAL, ENODEV, EPERM, EACCES], attempt) ?? false;
}

/** Whether the directory is then a mount of its own. */
function prepare(path: string): boolean {
  using _ = resolvePath(parentPath(path), { createDirectories: 0o755 });
  ignoring([EEXIST], () => makeDirectory(path, { mode: 0o700 }));
  using directory = open(path, O_RDONLY | O_DIRECTORY);
  if (isMountRoot(directory)) return tryMount(path, { flags: MS_REMOUNT | MS_BIND });
  // A mount would hide what is there already.
  if (listDirectory(path).length === 0 && FILE_SYSTEMS.some((choice) => tryMount(path, choice))) return true;
  if (isInMemory(directory)) return false;
  throw new Failure(`Cannot keep credentials in ${path}: it is on a disk, and no tmpfs can be mounted there`);
}

export function writeCredential(path: string, contents: Buffer): void {
  const fill = (file: Descriptor): void => {
    changeMode(file, 0o400);
    writeAll(file, contents);
  };
  writeFileAtomically(path, fill, { mode: 0o400 });
}

/** The directory comes into being with its first credential. */
export class Vault implements Disposable {
  #isMounted: boolean | undefined;

  constructor(readonly path: string) {}

  has(name: string): boolean {
    return canAccess(`${this.path}/${name}`, F_OK);
  }

  add(name: string, contents: Buffer): void {
    this.#isMounted ??= prepare(this.path);
    writeCredential(`${this.path}/${name}`, contents);
  }

  [Symbol.dispose](): void {
    if (this.#isMounted) tryMount(this.path, { flags: MS_REMOUNT | MS_BIND | MS_RDONLY });
  }
}
