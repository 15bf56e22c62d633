// What --clean, --remove and --purge do with one rule.

import { CLOCK_REALTIME, EEXIST, ENOENT, ENOTEMPTY } from "../../../native/libc/abi.ts";
import { ignoring, removeDirectory, unlink } from "../../../native/libc/mod.ts";
import { clockMicroseconds } from "../../../native/libc/time.ts";
import { DEFAULT_AGE } from "../config/fields.ts";
import type { Age } from "../config/rule.ts";
import { forEachTarget, type Target } from "../paths/targets.ts";
import type { Task } from "../task.ts";
import { EVERYTHING, type SweepOptions, sweep } from "./sweep.ts";

export type SweepSettings = Pick<SweepOptions, "exclusions" | "onVerdict" | "restoresTimes">;

export function cutoffFor({ span }: Age): number {
  return clockMicroseconds(CLOCK_REALTIME) - span;
}

export function clean(task: Task, { age, ...settings }: SweepSettings & { age: Age }): void {
  const visit = (top: Target): void => {
    const cutoff = cutoffFor(age);
    if (top.entry.status.type === "directory" && cutoff > 0) sweep(task, { ...age, ...settings, cutoff, top });
  };
  forEachTarget(task, { sameOwner: false, visit });
}

function empty(task: Task, settings: SweepSettings & { top: Target }): boolean {
  return sweep(task, { ...DEFAULT_AGE, ...settings, cutoff: EVERYTHING });
}

function removeTarget(task: Task, { parent, name, entry }: Target): void {
  if (!task.mayChange(`remove ${entry.file.path}`)) return;
  const remove = entry.status.type === "directory" ? removeDirectory : unlink;
  ignoring([ENOENT], () => remove(name, { at: parent.file }));
}

/** For R lines, and for --purge. What a sweep keeps also keeps the directory, and that is no failure. */
export function removeTrees(task: Task, settings: SweepSettings): void {
  const visit = (top: Target): void => {
    const isEmpty = top.entry.status.type !== "directory" || empty(task, { ...settings, top });
    if (top.name !== "." && (isEmpty || !task.dryRun)) ignoring([ENOTEMPTY, EEXIST], () => removeTarget(task, top));
  };
  forEachTarget(task, { sameOwner: false, visit, absent: [ENOENT] });
}

export function remove(task: Task, settings: SweepSettings): void {
  const { letter } = task.rule;
  const visit = (top: Target): void => {
    if (letter === "r") removeTarget(task, top);
    else if (top.entry.status.type === "directory") empty(task, { ...settings, top });
  };
  if (letter === "R") removeTrees(task, settings);
  else if (letter === "r" || letter === "D") forEachTarget(task, { sameOwner: false, visit });
}
