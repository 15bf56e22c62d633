// The lines that create something: f, d, v, q, Q, p, L, c, b and C.

import { Failure } from "../../../native/failure.ts";
import * as abi from "../../../native/libc/abi.ts";
import * as libc from "../../../native/libc/mod.ts";
import { makeNode } from "../../../native/libc/nodes.ts";
import { joinPath, parentPath } from "../../fs/path.ts";
import { type Rooted, resolvePath, type Step } from "../../fs/resolve.ts";
import { creationMode, type Rule } from "../config/rule.ts";
import { findEntry, locate, openEntry, type Place, refuseDotDot, splitPlace, TYPE_NAMES } from "../paths/locate.ts";
import { LeftAlone, type Task } from "../task.ts";
import { copyTree } from "./copy.ts";
import { erase } from "./erase.ts";
import { openParents } from "./parents.ts";
import { setPermissions } from "./permissions.ts";
import { makeSubvolume, wantsSubvolume } from "./subvolume.ts";

type Kind = libc.FileType;

/** Whether an L? line is to be skipped because its link would lead nowhere. */
export function lacksTarget({ modifiers, path, argument }: Rule, { root }: Rooted): boolean {
  if (!modifiers.includes("?")) return false;
  const target = argument.text ?? "";
  const absolute = target.startsWith("/") ? target : joinPath(parentPath(path), target);
  using found = libc.ignoring([abi.ENOENT], () => resolvePath(absolute, { root, follow: false }));
  return found === undefined;
}

/** How the file differs from what the rule creates; undefined if it will do. */
function mismatch({ argument }: Rule, { entry, kind }: { entry: Step; kind: Kind }): string | undefined {
  const { type } = entry.status;
  if (type !== kind) return `it is a ${TYPE_NAMES[type]}, not a ${TYPE_NAMES[kind]}`;
  if (type !== "symlink") return undefined;
  const target = libc.readLink("", { at: entry.file });
  return target === argument.text ? undefined : `it points to ${target}, not to ${argument.text}`;
}

function makeFile(task: Task, { parent, name }: Place): void {
  const flags = abi.O_WRONLY | abi.O_CREAT | abi.O_EXCL;
  using file = libc.open(name, flags, { at: parent.file, mode: creationMode(task.rule) });
  try {
    libc.writeAll(file, task.rule.argument.content ?? "");
  } catch (error) {
    // Half a file would never be completed, since what exists is left alone.
    libc.unlink(name, { at: parent.file });
    throw error;
  }
  setPermissions(task, { file, isNew: true });
}

function rewriteFile(task: Task, { file, status }: Step): void {
  const content = task.rule.argument.content ?? Buffer.alloc(0);
  if (!task.mayChange(`rewrite ${file.path}`)) return;
  const isDone = status.size === 0 && content.length === 0;
  using output = libc.ignoring(isDone ? [abi.EROFS] : [], () => libc.reopen(file, abi.O_WRONLY | abi.O_TRUNC));
  if (output !== undefined) libc.writeAll(output, content);
}

function makeOther(task: Task, { kind, ...place }: Place & { kind: Exclude<Kind, "file"> }): void {
  const { rule } = task;
  const [name, at, mode] = [place.name, place.parent.file, creationMode(rule)];
  try {
    if (kind === "symlink") libc.makeSymlink(rule.argument.text ?? "", name, { at });
    else if (kind !== "directory") makeNode(name, { at, type: kind, mode, device: rule.argument.device });
    else if (wantsSubvolume(task, place)) makeSubvolume(task, place);
    else libc.makeDirectory(name, { at, mode });
  } catch (error) {
    // A container may not make devices, and needs none.
    throw rule.argument.device && libc.hasErrno(error, abi.EPERM) ? new LeftAlone(error.message) : error;
  }
}

/** Renames the new file over the old one, so that the name is never missing; a directory has to go first. */
function replace(task: Task, { kind, ...place }: Place & { kind: Exclude<Kind, "file"> }): void {
  const at = place.parent.file;
  const temporary = `.#sdbox-${libc.randomBytes(8).toString("hex")}`;
  makeOther(task, { ...place, name: temporary, kind });
  try {
    if (libc.ignoring([abi.EISDIR], () => libc.rename(temporary, place.name, { at }) ?? true)) return;
    erase(place);
    libc.rename(temporary, place.name, { at });
  } catch (error) {
    libc.unlink(temporary, { at });
    throw error;
  }
}

function create(task: Task, place: Place & { kind: Kind }): void {
  const { rule } = task;
  const { kind, name, parent } = place;
  const shown = libc.displayPath(name, parent.file);
  const forces = rule.modifiers.includes("+") || rule.letter === "F";
  using existing = findEntry(place);
  let isNew = existing === undefined;
  if (existing === undefined) {
    if (!task.mayChange(`create the ${TYPE_NAMES[kind]} ${shown}`)) return;
    // Another process may have been quicker; then its file is judged like any that exists.
    const make = () => (kind === "file" ? makeFile(task, place) : makeOther(task, { ...place, kind }));
    isNew = libc.ignoring([abi.EEXIST], () => make() ?? true) ?? false;
    if (isNew && kind === "file") return;
  } else if (forces && kind !== "file" && kind !== "directory" && mismatch(rule, { entry: existing, kind })) {
    if (!task.mayChange(`replace ${shown} with a ${TYPE_NAMES[kind]}`)) return;
    replace(task, { ...place, kind });
    isNew = true;
  }
  using entry = openEntry(name, parent.file);
  const difference = mismatch(rule, { entry, kind });
  if (difference !== undefined) {
    if (kind === "file") throw new Failure(`Cannot create ${shown}: ${difference}`);
    // A link that the administrator has changed is the usual state of things.
    task.say(kind === "symlink" ? "debug" : "warn", `Leaving ${shown} alone: ${difference}`);
    return;
  }
  if (kind === "file" && forces) rewriteFile(task, entry);
  setPermissions(task, { file: entry.file, isNew });
}

/** Carries out the = modifier. Returns false if a dry run cannot go on. */
function clearWrongType(task: Task, place: Place & { kind: Kind }): boolean {
  using entry = task.rule.modifiers.includes("=") ? findEntry(place) : undefined;
  if (entry === undefined || entry.status.type === place.kind) return true;
  if (!task.mayChange(`replace ${entry.file.path} with a ${TYPE_NAMES[place.kind]}`)) return false;
  erase(place);
  return true;
}

function copy(task: Task, place: Place): void {
  using source = locate(task.rule.argument.text ?? "", { root: task.root, follow: false });
  copyTree(task, { source, place });
  using entry = findEntry(place);
  if (entry?.status.type === source.status.type) setPermissions(task, { file: entry.file, isNew: true });
}

export function createMissing(task: Task): void {
  const { rule, root } = task;
  const kind = rule.type.creates;
  if (kind === undefined) return;
  refuseDotDot(rule.path);
  const [directory, name] = splitPlace(rule.path);
  if (name === "." && kind !== "directory" && kind !== "source") throw new Failure("Cannot replace the root directory");
  if (lacksTarget(rule, { root })) {
    task.say("debug", `Not linking to ${rule.argument.text}, which does not exist`);
    // systemd makes the directories all the same.
    task.withFailuresAt("debug").attempt(() => openParents(task, directory)?.file.close());
    return;
  }
  using parent = openParents(task, directory);
  if (parent === undefined) task.mayChange(`create ${joinPath(root ?? "", rule.path)}`);
  else if (kind === "source") copy(task, { parent, name });
  else if (kind === "directory" && parent.status.type !== "directory") {
    task.say("warn", `Cannot create ${libc.displayPath(name, parent.file)}: Not a directory`);
  } else if (clearWrongType(task, { parent, name, kind })) create(task, { parent, name, kind });
}
