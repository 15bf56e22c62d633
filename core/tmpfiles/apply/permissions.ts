// The mode and the owner of a file.

import { Failure } from "../../../native/failure.ts";
import { EACCES, ENOENT } from "../../../native/libc/abi.ts";
import { type FileStatus, fstat, ignoring } from "../../../native/libc/mod.ts";
import { changeMode, changeOwner } from "../../../native/libc/permissions.ts";
import { readString } from "../../fs/read.ts";
import type { Step } from "../../fs/resolve.ts";
import { formatMode, type Mode, type Rule } from "../config/rule.ts";
import type { Task } from "../task.ts";

let areHardLinksProtected: boolean | undefined;

/** Without the kernel's protection, anyone could have linked somebody else's file to this name. */
export function refuseHardLinked({ file, status }: Step): void {
  if (status.type === "directory" || status.links <= 1) return;
  areHardLinksProtected ??=
    ignoring([ENOENT, EACCES], () => readString("/proc/sys/fs/protected_hardlinks"))?.trim() === "1";
  if (areHardLinksProtected) return;
  throw new Failure(`Refusing to change ${file.path}: it has other hard links, and fs.protected_hardlinks is off`);
}

function bitsFor({ bits, masked }: Mode, status: FileStatus): number {
  if (!masked) return bits;
  const allowed = [0o111, 0o222, 0o444].reduce((sum, kind) => (status.mode & kind ? sum | kind : sum), 0);
  return bits & (status.type === "directory" ? allowed | 0o7000 : allowed);
}

/** What the rule asks of a file; undefined where it leaves the file as it is. */
export function wantedPermissions({ mode, user, group }: Rule, file: { status: FileStatus; isNew: boolean }) {
  const applies = <Field extends { onlyWhenNew: boolean }>(field: Field | undefined): field is Field =>
    field !== undefined && (file.isNew || !field.onlyWhenNew);
  return {
    mode: applies(mode) && file.status.type !== "symlink" ? bitsFor(mode, file.status) : undefined,
    uid: applies(user) ? user.id : undefined,
    gid: applies(group) ? group.id : undefined,
  };
}

export function setPermissions(task: Task, { file, isNew }: { file: Step["file"]; isNew: boolean }): void {
  const { rule } = task;
  if (!(rule.mode || rule.user || rule.group)) return;
  const status = fstat(file);
  refuseHardLinked({ file, status });
  const { mode = status.mode, uid = status.uid, gid = status.gid } = wantedPermissions(rule, { status, isNew });
  const hasMode = status.type !== "symlink";
  const changesOwner = uid !== status.uid || gid !== status.gid;
  if (changesOwner && task.mayChange(`give ${file.path} to ${uid}:${gid}`)) {
    // Neither owner may have, even for a moment, a right that is meant only for the other.
    if (hasMode && (status.mode & mode) !== status.mode) changeMode(file, status.mode & mode);
    changeOwner(file, { uid, gid });
  }
  // A change of owner clears the setuid and setgid bits.
  const needsMode = mode !== status.mode || (changesOwner && hasMode && !task.dryRun);
  if (needsMode && task.mayChange(`set the mode of ${file.path} to ${formatMode(mode)}`)) changeMode(file, mode);
}
