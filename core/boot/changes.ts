// Changing a boot partition so that a kill or a full disk at any point leaves every file either old or new.

import { Failure } from "../../native/failure.ts";
import { EAGAIN, EISDIR, ENOTEMPTY, LOCK_EX, LOCK_NB, O_DIRECTORY, O_RDONLY } from "../../native/libc/abi.ts";
import { type Descriptor, ignoring, lock, open, removeDirectory, reopen, sync, unlink } from "../../native/libc/mod.ts";
import { isSameMount } from "../fs/mounts.ts";
import { baseName, parentPath } from "../fs/path.ts";
import { resolvePath } from "../fs/resolve.ts";
import { writeFileAtomically } from "../fs/write.ts";
import { ABSENT, namesIn, statusOf } from "./files.ts";
import type { Partition } from "./partitions.ts";

/** Receives one line for each thing done or left undone. */
export interface Reporter {
  info(message: string): void;
  warn(message: string): void;
}

/** The name of a file that writeFileAtomically had not finished when it was killed. */
export const isUnfinished = (name: string): boolean => /^\.#sdbox-[\da-f]{16}$/.test(name);

const LOCK_ATTEMPTS = 200;
const LOCK_PAUSE_MS = 25;

/**
 * Takes turns with other bootctl processes, until the descriptor is closed. After a wait it goes on without the lock,
 * which the calling script itself may hold; a clash can then fail a write, but not damage a file.
 */
export function lockPartition(partition: Partition): Descriptor {
  const top = open(partition.path, O_RDONLY | O_DIRECTORY);
  const take = (): boolean => {
    lock(top, LOCK_EX | LOCK_NB);
    return true;
  };
  for (let attempt = 1; attempt < LOCK_ATTEMPTS && !ignoring([EAGAIN], take); attempt++) Bun.sleepSync(LOCK_PAUSE_MS);
  return top;
}

export function makeDirectories(partition: Partition, path: string): void {
  resolvePath(path, { root: partition.path, createDirectories: 0o700 }).file.close();
}

/** Needs the partition's lock, since it takes unfinished files in the directory for leftovers. */
export function replaceFile(
  partition: Partition,
  path: string,
  { content, mode }: { content: Parameters<typeof writeFileAtomically>[1]; mode: number },
): void {
  using parent = resolvePath(parentPath(path), { root: partition.path, createDirectories: 0o755 });
  for (const name of namesIn(partition, parent.path).filter(isUnfinished)) unlink(name, { at: parent.file });
  writeFileAtomically(baseName(path), content, { at: parent.file, mode });
}

/** Whether `path` is on the partition itself, and not on something that is mounted below it. */
export function isOnPartition(partition: Partition, path: string): boolean {
  using top = open(partition.path, O_RDONLY | O_DIRECTORY);
  using entry = ignoring(ABSENT, () => resolvePath(path, { root: partition.path, follow: false }));
  const isOn = entry !== undefined && isSameMount(top, entry.file);
  if (isOn === undefined) throw new Failure(`Cannot tell whether ${entry?.file.path} is on another mount; mount /proc`);
  return isOn;
}

function removeName(partition: Partition, path: string, remove: typeof unlink): boolean {
  if (!isOnPartition(partition, path)) return false;
  const removed = ignoring([...ABSENT, EISDIR, ENOTEMPTY], () => {
    using parent = resolvePath(parentPath(path), { root: partition.path });
    remove(baseName(path), { at: parent.file });
    // Later steps count on this one having reached the disk.
    using directory = reopen(parent.file, O_RDONLY | O_DIRECTORY);
    sync(directory);
    return true;
  });
  return removed ?? false;
}

/** Removes a file or a link, never what a link leads to. Returns whether there was one. */
export const removeFile = (partition: Partition, path: string): boolean => removeName(partition, path, unlink);

export const removeIfEmpty = (partition: Partition, path: string): boolean =>
  path !== "/" && removeName(partition, path, removeDirectory);

/** Removes a directory and then its parents, as far as they are empty. */
export function removeEmptyDirectories(partition: Partition, path: string): void {
  for (let directory = path; directory !== "/"; directory = parentPath(directory)) {
    const type = statusOf(partition, directory, { follow: false })?.type;
    if (type !== undefined && !removeIfEmpty(partition, directory)) return;
  }
}

/** Everything below `directory`, each directory after its content. Links and mounts are not entered. */
export function walk(partition: Partition, directory: string): { path: string; isDirectory: boolean }[] {
  const isDirectory = (path: string): boolean => statusOf(partition, path, { follow: false })?.type === "directory";
  if (!isDirectory(directory)) return [];
  return namesIn(partition, directory)
    .sort()
    .map((name) => `${directory}/${name}`)
    .filter((path) => isOnPartition(partition, path))
    .flatMap((path) => [...walk(partition, path), { path, isDirectory: isDirectory(path) }]);
}
