// The phase that creates and adjusts: --create.

import { setUmask } from "../../../native/libc/permissions.ts";
import { changesExisting } from "../config/rule.ts";
import type { RuleSet } from "../config/rule-set.ts";
import { type Environment, Task } from "../task.ts";
import { adjustExisting } from "./adjust.ts";
import { createMissing } from "./create.ts";

/** Returns whether everything worked, apart from lines that may fail. */
export function createAll(rules: RuleSet, environment: Environment): boolean {
  // The modes in the configuration are meant exactly.
  setUmask(0);
  let hasFailed = false;
  for (const rule of rules.outsideIn()) {
    // In a dry run, what stands in the way might have been removed by an earlier line.
    const mayFail = rule.modifiers.includes("-") || (environment.dryRun && rule.type.creates);
    const task = new Task(rule, environment, mayFail ? "warn" : "error");
    if (rule.type.creates) task.attempt(() => createMissing(task));
    else if (changesExisting(rule)) task.attempt(() => adjustExisting(task));
    hasFailed ||= task.failed;
  }
  return !hasFailed;
}
