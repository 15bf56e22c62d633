// Extended attributes and chattr(1)'s flags.

import { Failure } from "../../../native/failure.ts";
import { EINVAL, ENOTTY, EOPNOTSUPP, O_NONBLOCK, O_RDONLY } from "../../../native/libc/abi.ts";
import { FS_DIRSYNC_FL } from "../../../native/libc/files/attributes.abi.ts";
import { getFileFlags, setFileFlags, setXattr } from "../../../native/libc/files/attributes.ts";
import { type Descriptor, hasErrno, ignoring, reopen, SystemError } from "../../../native/libc/mod.ts";
import type { Step } from "../../fs/resolve.ts";
import { TYPE_NAMES } from "../paths/locate.ts";
import type { Task } from "../task.ts";

export function setXattrs(task: Task, { file }: Step): void {
  for (const xattr of task.rule.argument.xattrs ?? []) {
    if (task.mayChange(`set the attribute ${xattr.name} of ${file.path}`)) setXattr(file, xattr);
  }
}

/** If the file system refuses the whole change, makes as much of it as it takes. */
function changeFlags(file: Descriptor, { mask, value }: { mask: number; value: number }): void {
  const withChange = (bits: number): number => (getFileFlags(file) & ~bits) | (value & bits);
  try {
    if (withChange(mask) !== getFileFlags(file)) setFileFlags(file, withChange(mask));
  } catch (error) {
    if (!hasErrno(error, EINVAL, EOPNOTSUPP)) throw error;
    for (let bit = 1; bit <= mask; bit *= 2) {
      if (mask & bit) ignoring([EINVAL, EOPNOTSUPP], () => setFileFlags(file, withChange(bit)));
    }
    throw error;
  }
}

export function setFlags(task: Task, { file, status }: Step): void {
  const { flags } = task.rule.argument;
  if (flags === undefined) return;
  if (status.type !== "file" && status.type !== "directory") {
    throw new Failure(`Cannot set the file attributes of ${file.path}: it is a ${TYPE_NAMES[status.type]}`);
  }
  if (!task.mayChange(`change the file attributes of ${file.path}`)) return;
  using opened = reopen(file, O_RDONLY | O_NONBLOCK);
  try {
    changeFlags(opened, { ...flags, value: status.type === "file" ? flags.value & ~FS_DIRSYNC_FL : flags.value });
  } catch (error) {
    // Flags are hints that many file systems lack, so this never fails the run.
    if (!(error instanceof SystemError)) throw error;
    task.say(hasErrno(error, ENOTTY, EOPNOTSUPP) ? "debug" : "warn", error.message);
  }
}
