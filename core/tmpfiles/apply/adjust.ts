// The lines that change what already exists: w, e, z, t, h, a and their recursive forms.

import { ENOENT, O_APPEND, O_NONBLOCK, O_WRONLY } from "../../../native/libc/abi.ts";
import { ignoring, reopen, writeAll } from "../../../native/libc/mod.ts";
import type { Step } from "../../fs/resolve.ts";
import { checkOwnerStep, locate, refuseDotDot, TYPE_NAMES } from "../paths/locate.ts";
import { forEachBelow, forEachTarget, type Target } from "../paths/targets.ts";
import type { Task } from "../task.ts";
import { setAcl } from "./acl.ts";
import { setFlags, setXattrs } from "./attributes.ts";
import { setPermissions } from "./permissions.ts";

function write(task: Task, { file }: Step): void {
  const { modifiers, argument } = task.rule;
  if (task.mayChange(`write to ${file.path}`)) {
    using output = reopen(file, O_WRONLY | O_NONBLOCK | (modifiers.includes("+") ? O_APPEND : 0));
    writeAll(output, argument.content ?? "");
  }
  setPermissions(task, { file, isNew: false });
}

function adjust(task: Task, entry: Step): void {
  const { letter, type } = task.rule;
  const { file, status } = entry;
  if (letter === "w") write(task, entry);
  else if (type.argument === "xattrs") setXattrs(task, entry);
  else if (type.argument === "flags") setFlags(task, entry);
  else if (type.argument === "acl") setAcl(task, entry);
  else if (letter !== "e" || status.type === "directory") setPermissions(task, { file, isNew: false });
  else task.say("warn", `Leaving ${file.path} alone: it is a ${TYPE_NAMES[status.type]}, not a directory`);
}

/** Visits the files that an adjusting line reaches. Only w and e follow a link in the last component. */
export function forEachAdjusted(task: Task, visit: (entry: Step, path: string) => void): void {
  const { rule, root } = task;
  if (rule.type.recursive) {
    // Such a line is often there to hand root's files to the user who owns the directory above them.
    forEachTarget(task, { sameOwner: false, visit: (top) => forEachBelow(task, { top, visit }) });
    return;
  }
  const visitTarget = ({ parent, entry, path }: Target): void => {
    refuseDotDot(path);
    if (rule.letter !== "w") checkOwnerStep(parent, entry);
    if (rule.type.adjusts || entry.status.type !== "symlink") visit(entry, path);
    else {
      using followed = ignoring([ENOENT], () => locate(path, { root, sameOwner: rule.letter !== "w" }));
      if (followed !== undefined) visit(followed, path);
    }
  };
  forEachTarget(task, { sameOwner: true, visit: visitTarget });
}

export function adjustExisting(task: Task): void {
  forEachAdjusted(task, (entry) => adjust(task, entry));
}
