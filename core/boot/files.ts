// Files on a boot partition. Paths start at the partition's top, and neither ".." nor a link leads out of it.

import { Failure } from "../../native/failure.ts";
import { ELOOP, ENAMETOOLONG, ENOENT, ENOTDIR, O_DIRECTORY, O_RDONLY } from "../../native/libc/abi.ts";
import { type Descriptor, type FileStatus, ignoring, readEntries, reopen } from "../../native/libc/mod.ts";
import { joinPath } from "../fs/path.ts";
import { openInRoot, resolvePath } from "../fs/resolve.ts";
import type { Partition } from "./partitions.ts";

export const ABSENT = [ENOENT, ENOTDIR, ELOOP, ENAMETOOLONG];

/** The path as the rest of the system sees it. */
export const fullPath = (partition: Partition, path: string): string => joinPath(partition.path, path);

export function statusOf(partition: Partition, path: string, { follow = true } = {}): FileStatus | undefined {
  using resolved = ignoring(ABSENT, () => resolvePath(path, { root: partition.path, follow }));
  return resolved?.status;
}

/** Undefined if it does not exist. */
export function openDirectory(partition: Partition, directory: string): Descriptor | undefined {
  return ignoring(ABSENT, () => openInRoot(directory, O_RDONLY | O_DIRECTORY, { root: partition.path }));
}

/** The names in a directory, in the file system's order; none if it does not exist. */
export function namesIn(partition: Partition, directory: string): string[] {
  using opened = openDirectory(partition, directory);
  return opened === undefined ? [] : readEntries(opened).map(({ name }) => name);
}

/** The paths of the visible regular files in `directory` whose names end in `suffix`, in any case. */
export function filesIn(partition: Partition, directory: string, suffix: string): string[] {
  using opened = openDirectory(partition, directory);
  return (opened === undefined ? [] : readEntries(opened)).flatMap(({ name, type }) => {
    if (name.startsWith(".") || !name.toLowerCase().endsWith(suffix)) return [];
    const path = `${directory}/${name}`;
    return type === "file" || statusOf(partition, path)?.type === "file" ? path : [];
  });
}

/** Opens a regular file for reading; anything else could block. */
export function openFile(partition: Partition, path: string): Descriptor {
  using resolved = resolvePath(path, { root: partition.path });
  if (resolved.status.type === "file") return reopen(resolved.file, O_RDONLY);
  throw new Failure(`Cannot read ${fullPath(partition, path)}: it is not a regular file`);
}
