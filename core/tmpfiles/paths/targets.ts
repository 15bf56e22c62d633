// Visits the existing files that a rule is about.

import { ELOOP, ENOENT, ENOTDIR } from "../../../native/libc/abi.ts";
import { ignoring } from "../../../native/libc/mod.ts";
import { joinPath } from "../../fs/path.ts";
import type { Step } from "../../fs/resolve.ts";
import type { Task } from "../task.ts";
import { expandGlob } from "./glob.ts";
import { checkDepth, findEntry, locate, namesIn, openEntry, type Place, splitPlace } from "./locate.ts";

export interface Target extends Place {
  entry: Step;
  /** As the rule spells it, with any pattern filled in. */
  path: string;
}

export interface TargetOptions {
  sameOwner: boolean;
  /** The errors that say only that there is no such file. */
  absent?: number[];
  visit(target: Target): void;
}

/** A failure at one target does not keep the others from being visited. */
export function forEachTarget(task: Task, options: TargetOptions): void {
  const { sameOwner, visit, absent = [ENOENT, ENOTDIR, ELOOP] } = options;
  const { rule, root } = task;
  const [directory, name] = splitPlace(rule.path);
  const matches = rule.type.glob ? expandGlob(rule.path, { root }) : [{ directory, names: [name] }];
  for (const { directory, names } of matches) {
    task.attempt(() => {
      using parent = ignoring(absent, () => locate(directory, { root, sameOwner }));
      if (parent === undefined) return;
      for (const name of names) {
        task.attempt(() => {
          using entry = ignoring(absent, () => openEntry(name, parent.file));
          if (entry !== undefined) visit({ parent, name, entry, path: joinPath(directory, name) });
        });
      }
    });
  }
}

/** Visits `top` and everything below it, a directory before its contents. Links are not followed. */
export function forEachBelow(
  task: Task,
  { top, visit }: { top: Target; visit(entry: Step, path: string): void },
): void {
  function descend(parent: Step, path: string, depth: number): void {
    task.attempt(() => visit(parent, path));
    if (parent.status.type !== "directory") return;
    checkDepth(depth, top.entry.file.path);
    for (const name of ignoring([ENOENT], () => namesIn(parent)) ?? []) {
      task.attempt(() => {
        using entry = findEntry({ parent, name });
        if (entry !== undefined) descend(entry, `${path === "/" ? "" : path}/${name}`, depth + 1);
      });
    }
  }
  descend(top.entry, top.path, 0);
}
