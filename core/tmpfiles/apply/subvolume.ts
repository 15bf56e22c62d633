// The btrfs side of v, q and Q lines.

import { Failure } from "../../../native/failure.ts";
import * as abi from "../../../native/libc/abi.ts";
import { EINPROGRESS } from "../../../native/libc/files/btrfs.abi.ts";
import * as btrfs from "../../../native/libc/files/btrfs.ts";
import { type Descriptor, ignoring, open } from "../../../native/libc/mod.ts";
import { setUmask } from "../../../native/libc/permissions.ts";
import { getEnvBoolean } from "../../text/boolean.ts";
import { creationMode } from "../config/rule.ts";
import { openDirectory, type Place } from "../paths/locate.ts";
import type { Task } from "../task.ts";

const TOP_QUOTA_LEVEL = 255;

/** A system that is a plain directory, such as a chroot, gets plain directories too. */
export function wantsSubvolume({ rule, root }: Task, { parent }: Place): boolean {
  if (!"vqQ".includes(rule.letter) || !btrfs.isOnBtrfs(parent.file)) return false;
  using top = open(root ?? "/", abi.O_PATH);
  return getEnvBoolean("SYSTEMD_TMPFILES_FORCE_SUBVOL") ?? btrfs.isSubvolume(top);
}

function joinQuotaGroups(subvolume: Descriptor, { outer, ownLevel }: { outer: Descriptor; ownLevel: boolean }): void {
  const parents = ignoring([abi.ENOENT], () => btrfs.parentQuotaGroups(outer, btrfs.ownQuotaGroup(outer)));
  if (parents === undefined) return;
  const leaf = btrfs.ownQuotaGroup(subvolume);
  let relations = parents.map((parent) => ({ member: leaf, parent }));
  if (ownLevel) {
    const level = Math.min(TOP_QUOTA_LEVEL, ...parents.map((parent) => parent.level - 1));
    if (level < 1) throw new Failure(`Cannot create a quota group for ${subvolume.path}: no level is left below 1`);
    const group = { level, id: leaf.id };
    ignoring([abi.EEXIST], () => btrfs.createQuotaGroup(subvolume, group));
    relations = [...parents.map((parent) => ({ member: group, parent })), { member: leaf, parent: group }];
  }
  const stale = relations.filter((relation) => btrfs.assignQuotaGroup(subvolume, relation));
  // It fails if a rescan is under way, which serves as well.
  if (stale.length > 0) ignoring([EINPROGRESS], () => btrfs.rescanQuotas(subvolume));
}

export function makeSubvolume(task: Task, { parent, name }: Place): void {
  const { rule } = task;
  using outer = openDirectory(".", parent.file);
  const umask = setUmask(~creationMode(rule) & 0o777);
  try {
    btrfs.createSubvolume(name, { at: outer });
  } finally {
    setUmask(umask);
  }
  if (rule.letter === "v") return;
  task.attempt(() => {
    using subvolume = openDirectory(name, outer);
    joinQuotaGroups(subvolume, { outer, ownLevel: rule.letter === "Q" });
  });
}
