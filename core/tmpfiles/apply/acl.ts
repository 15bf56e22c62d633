// Sets access control lists, and fills in the entries that a line need not spell out.

import * as acl from "../../../native/acl/abi.ts";
import { type AclEntry, readAcl, writeAcl } from "../../../native/acl/mod.ts";
import { ENOSYS, EOPNOTSUPP } from "../../../native/libc/abi.ts";
import { fstat, hasErrno } from "../../../native/libc/mod.ts";
import type { Step } from "../../fs/resolve.ts";
import type { WantedEntry } from "../config/acl-text.ts";
import type { Task } from "../task.ts";
import { refuseHardLinked } from "./permissions.ts";

/** Entries by subject; of two for one subject, the later counts. */
function merged(...lists: readonly (readonly AclEntry[])[]): AclEntry[] {
  return [...new Map(lists.flat().map((entry) => [`${entry.tag}:${entry.id}`, entry])).values()];
}

/** Adds a mask that takes nothing away, if named entries need one. */
function withMask(entries: AclEntry[]): AclEntry[] {
  if (entries.some(({ tag }) => tag === acl.ACL_MASK) || entries.every(({ id }) => id === undefined)) return entries;
  const limited = entries.filter(({ tag }) => tag !== acl.ACL_USER_OBJ && tag !== acl.ACL_OTHER);
  const permissions = limited.reduce((bits, entry) => bits | entry.permissions, 0);
  return [...entries, { tag: acl.ACL_MASK, id: undefined, permissions }];
}

function baseEntries(mode: number): AclEntry[] {
  return [acl.ACL_USER_OBJ, acl.ACL_GROUP_OBJ, acl.ACL_OTHER].map((tag, index) => ({
    tag,
    id: undefined,
    permissions: (mode >> (6 - 3 * index)) & 7,
  }));
}

function grantsExecute(entries: readonly AclEntry[]): boolean {
  return entries.some(({ tag, permissions }) => tag !== acl.ACL_MASK && permissions & acl.ACL_EXECUTE);
}

function setOneAcl(task: Task, { entry, type, wanted }: { entry: Step; type: number; wanted: WantedEntry[] }): void {
  const { file, status } = entry;
  const appends = task.rule.modifiers.includes("+");
  const present = readAcl(file, type);
  const kept = appends ? present : present.filter(({ id }) => id === undefined);
  const isExecutable = status.type === "directory" || grantsExecute(kept) || grantsExecute(wanted);
  const resolved = wanted.map(({ tag, id, permissions, executeIfAny }) => ({
    tag,
    id,
    permissions: executeIfAny && isExecutable ? permissions | acl.ACL_EXECUTE : permissions,
  }));
  // The mode is read again because the access ACL, which is set first, changes it.
  const entries = merged(baseEntries(fstat(file).mode), withMask(merged(appends ? present : [], resolved)));
  const kind = type === acl.ACL_TYPE_ACCESS ? "access" : "default";
  if (task.mayChange(`set the ${kind} ACL of ${file.path}`)) writeAcl(file, { type, entries });
}

export function setAcl(task: Task, entry: Step): void {
  const change = task.rule.argument.acl;
  if (change === undefined) return;
  refuseHardLinked(entry);
  if (entry.status.type === "symlink") return;
  try {
    if (change.access.length > 0) setOneAcl(task, { entry, type: acl.ACL_TYPE_ACCESS, wanted: change.access });
    if (change.default.length > 0 && entry.status.type === "directory") {
      setOneAcl(task, { entry, type: acl.ACL_TYPE_DEFAULT, wanted: change.default });
    }
  } catch (error) {
    if (!hasErrno(error, EOPNOTSUPP, ENOSYS)) throw error;
    task.say("debug", error.message);
  }
}
