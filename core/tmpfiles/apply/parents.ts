// The directories that lead to a new file.

import { EEXIST, ENOENT } from "../../../native/libc/abi.ts";
import { displayPath, ignoring, makeDirectory } from "../../../native/libc/mod.ts";
import { changeMode } from "../../../native/libc/permissions.ts";
import { joinPath, splitPath } from "../../fs/path.ts";
import { type Resolved, resolvePath } from "../../fs/resolve.ts";
import { checkOwnerStep, type Entry, findEntry, locate, openEntry, type Place } from "../paths/locate.ts";
import type { Task } from "../task.ts";
import { erase } from "./erase.ts";

const PARENT_MODE = 0o755;

function makeParent({ parent, name }: Place): Entry {
  const isNew = ignoring([EEXIST], () => makeDirectory(name, { at: parent.file, mode: PARENT_MODE }) ?? true);
  const entry = openEntry(name, parent.file);
  // A setgid bit or a default ACL above it may have changed the mode that was asked for.
  if (isNew && entry.status.type === "directory" && entry.status.mode !== PARENT_MODE) {
    changeMode(entry.file, PARENT_MODE);
  }
  return entry;
}

/** Goes one level down, to `path`, making the directory if need be. Undefined if a dry run would have to. */
function enter(task: Task, { path, ...place }: Place & { path: string }): Entry | undefined {
  const { parent, name } = place;
  const replaces = task.rule.modifiers.includes("=");
  using entry = findEntry(place);
  if (entry !== undefined) {
    if (replaces) checkOwnerStep(parent, entry);
    const isLink = entry.status.type === "symlink";
    const next = isLink
      ? ignoring(replaces ? [ENOENT] : [], () => locate(path, { root: task.root }))
      : openEntry(name, parent.file);
    if (!replaces || next?.status.type === "directory") return next;
    next?.file.close();
    if (task.mayChange(`remove ${entry.file.path}, which is not a directory`)) erase(place);
  }
  return task.mayChange(`create the directory ${displayPath(name, parent.file)}`) ? makeParent(place) : undefined;
}

/** The root is one of those directories, and scripts pass a $DESTDIR that does not exist yet. */
function makeRoot(task: Task, root: string): Entry | undefined {
  if (!task.mayChange(`create the directory ${root}`)) return undefined;
  return resolvePath(root, { createDirectories: PARENT_MODE });
}

/** Opens `directory`, after creating what is missing of it. Undefined if a dry run would have to. */
export function openParents(task: Task, directory: string): Resolved | undefined {
  const options = { root: task.root, sameOwner: true };
  let path = "/";
  const top = ignoring([ENOENT], () => locate(path, options)) ?? makeRoot(task, task.root ?? path);
  if (top === undefined) return undefined;
  let parent: Entry = top;
  for (const name of splitPath(directory)) {
    using previous = parent;
    path = joinPath(path, name);
    const next = enter(task, { parent: previous, name, path });
    if (next === undefined) return undefined;
    parent = next;
  }
  parent.file.close();
  return locate(directory, options);
}
