// Removing entries, and files that no entry uses.

import { Failure } from "../../../native/failure.ts";
import { parentPath } from "../../fs/path.ts";
import { isOnPartition, type Reporter, removeFile, removeIfEmpty, walk } from "../changes.ts";
import { fullPath, statusOf } from "../files.ts";
import type { Partition } from "../partitions.ts";
import { type Entry, filesOf } from "./entry.ts";
import { type Menu, matchesId } from "./menu.ts";
import { findUsers } from "./usage.ts";

export interface Removal {
  partition: Partition;
  isDryRun: boolean;
  report: Reporter;
}

function remove(path: string, { partition, isDryRun, report }: Removal): void {
  if (!isDryRun) removeFile(partition, path);
  report.info(`${isDryRun ? "Would remove" : "Removed"} ${fullPath(partition, path)}`);
}

function fits(pattern: string, entry: Entry): boolean {
  return matchesId(pattern, entry.id) || (entry.profile !== undefined && matchesId(pattern, entry.profile.fileId));
}

/** Removes the partition's first entry that fits `pattern`, with the files that only it uses. Returns whether one did. */
export function unlinkEntry(menu: Menu, pattern: string, removal: Removal): boolean {
  const { partition, isDryRun, report } = removal;
  const own = menu.entries.filter((entry) => entry.partition === partition);
  const entry = own.find((candidate) => fits(pattern, candidate));
  if (entry === undefined) return false;

  const userOf = findUsers(partition, { except: entry.path });
  const sibling = own.find((other) => other.path === entry.path && !fits(pattern, other));
  if (sibling !== undefined) {
    const hint = `to remove all its profiles, name ${entry.profile?.fileId}`;
    throw new Failure(`Cannot unlink ${entry.id}: its file also holds ${sibling.id}; ${hint}`);
  }
  const user = entry.type === "type2" ? userOf(entry.path) : undefined;
  if (user !== undefined) throw new Failure(`Cannot unlink ${entry.id}: ${user} uses its file`);
  if (entry === menu.default) report.warn(`${entry.id} is the default entry`);
  if (entry === menu.selected) report.warn(`${entry.id} is the entry that this system was booted from`);

  // The entry goes first: interrupted, this leaves spare files, and never an entry without its kernel.
  remove(entry.path, removal);
  if (entry.type === "type2" && !isDryRun) removeIfEmpty(partition, parentPath(entry.path));
  for (const path of new Set(filesOf(entry).map((file) => file.path))) {
    const type = statusOf(partition, path, { follow: false })?.type;
    if (type === undefined || type === "directory" || !isOnPartition(partition, path)) continue;
    if (path === entry.path || userOf(path) !== undefined) continue;
    remove(path, removal);
    if (!isDryRun) removeIfEmpty(partition, parentPath(path));
  }
  return true;
}

/** Removes the files below the directory `token` that no entry uses. */
export function removeOrphans(token: string, removal: Removal): void {
  if (/^(efi|loader)$/i.test(token)) throw new Failure(`Cannot clean up /${token}: it holds the boot loaders' files`);
  const userOf = findUsers(removal.partition);
  for (const { path, isDirectory } of walk(removal.partition, `/${token}`)) {
    if (!isDirectory && userOf(path) === undefined) remove(path, removal);
  }
}
