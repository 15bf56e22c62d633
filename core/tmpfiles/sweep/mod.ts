// The phases that delete: --purge, then --remove and --clean.

import type { RuleSet } from "../config/rule-set.ts";
import { type Environment, Task } from "../task.ts";
import { Exclusions } from "./exclusions.ts";
import { clean, remove, removeTrees } from "./remove.ts";
import { Verdict } from "./verdict.ts";

export interface SweepRequest extends Environment {
  purge: boolean;
  remove: boolean;
  clean: boolean;
  /** Whether to name each file that goes; a dry run always does. */
  verbose: boolean;
}

/** Returns whether everything worked. As in systemd, what --clean cannot remove is only warned about. */
export function deleteAll(rules: RuleSet, request: SweepRequest): boolean {
  const exclusions = Exclusions.of(rules.all());
  const settingsFor = (task: Task) => {
    const onVerdict = (path: string, verdict: number): void => {
      if (verdict !== Verdict.removed) return;
      task.say(task.dryRun ? "info" : "debug", `${task.dryRun ? "Would remove" : "Removed"} ${path}`);
    };
    return { exclusions, restoresTimes: true, onVerdict: request.verbose || task.dryRun ? onVerdict : undefined };
  };
  const tasks = rules.insideOut().map((rule) => new Task(rule, request));
  for (const task of tasks) {
    if (request.purge && task.rule.modifiers.includes("$")) task.attempt(() => removeTrees(task, settingsFor(task)));
  }
  for (const task of tasks) {
    if (request.remove) task.attempt(() => remove(task, { ...settingsFor(task), restoresTimes: false }));
    const age = request.clean ? rules.cleaningAge(task.rule) : undefined;
    if (age === undefined) continue;
    const lenient = task.withFailuresAt("warn");
    lenient.attempt(() => clean(lenient, { ...settingsFor(lenient), age }));
  }
  return !tasks.some(({ failed }) => failed);
}
