// From a path to a descriptor, without letting another user choose where it leads.

import { Failure } from "../../../native/failure.ts";
import { ENOENT, EPERM, O_DIRECTORY, O_NOATIME, O_NOFOLLOW, O_PATH, O_RDONLY } from "../../../native/libc/abi.ts";
import {
  type Descriptor,
  effectiveUserId,
  type FileStatus,
  type FileType,
  fileSystemStatus,
  fstat,
  ignoring,
  open,
  readEntries,
  readLink,
} from "../../../native/libc/mod.ts";
import { AUTOFS_SUPER_MAGIC } from "../../../native/libc/nodes.abi.ts";
import { isMountRoot } from "../../fs/mounts.ts";
import { baseName, parentPath } from "../../fs/path.ts";
import { type Resolved, type Rooted, resolvePath, type Step } from "../../fs/resolve.ts";
import { hasStackRoom, SMALL_STACK } from "../../fs/stack-room.ts";
import { LeftAlone } from "../task.ts";

/** An O_PATH descriptor and what it refers to. */
export type Entry = Step & Disposable;

/** A name in an open directory; it need not exist. */
export interface Place {
  parent: Step;
  name: string;
}

export interface LocateOptions extends Rooted {
  /** Refuses a step from a directory of any user but root to something that has another owner. */
  sameOwner?: boolean;
  follow?: boolean;
}

export const TYPE_NAMES: Readonly<Record<FileType, string>> = {
  file: "regular file",
  directory: "directory",
  symlink: "symbolic link",
  fifo: "FIFO",
  socket: "socket",
  character: "character device",
  block: "block device",
};

/** Deeper trees are refused: every level holds a descriptor, and no path could name their files. */
const MAX_DEPTH = 2048;

export function checkDepth(depth: number, top: string): void {
  if (depth > MAX_DEPTH)
    throw new Failure(`Cannot go through ${top}: it is deeper than the limit, ${MAX_DEPTH} levels`);
  if (!hasStackRoom(depth)) throw new Failure(`Cannot go through ${top}: ${SMALL_STACK}`);
}

const owned = ({ file, status }: Step): string => `${file.path} (owner ${status.uid})`;

export function checkOwnerStep(from: Step, to: Step): void {
  if (from.status.uid === 0 || from.status.uid === to.status.uid) return;
  throw new Failure(`Refusing the unsafe path transition from ${owned(from)} to ${owned(to)}`);
}

function checkNotAutomount({ file, status }: Step): void {
  if (status.type !== "directory" || status.isMountRoot === false) return;
  if (fileSystemStatus(file).magic === AUTOFS_SUPER_MAGIC) throw new LeftAlone(`${file.path} is an automount point`);
}

/** Whether a user other than root and ourselves could have put the link there. */
function isPlanted(link: FileStatus, directory: FileStatus): boolean {
  const isTrusted = (uid: number): boolean => uid === 0 || uid === effectiveUserId();
  return !isTrusted(link.uid) && (!isTrusted(directory.uid) || (directory.mode & 0o022) !== 0);
}

/** Resolves inside the root. A link that another user could have planted may lead only to that user's files. */
export function locate(path: string, { root, sameOwner = false, follow = true }: LocateOptions): Resolved {
  const planted: Step[] = [];
  let directory: Step | undefined;
  const onStep = (from: Step, to: Step): void => {
    directory ??= from;
    if (from.status.type !== "symlink") {
      if (sameOwner) checkOwnerStep(from, to);
    } else {
      if (isPlanted(from.status, directory.status)) planted.push(from);
      if (sameOwner && readLink("", { at: from.file }).startsWith("/")) checkOwnerStep(from, to);
    }
    checkNotAutomount(to);
    if (to.status.type !== "symlink") directory = to;
  };
  const resolved = resolvePath(path, { root, follow, onStep });
  const link = planted.find(({ status }) => status.uid !== resolved.status.uid);
  if (link === undefined) return resolved;
  resolved.file.close();
  throw new Failure(`Refusing the unsafe path transition through the link ${owned(link)} to ${owned(resolved)}`);
}

/** The directory that holds `path`, and the name in it. The top directory is "." in itself. */
export function splitPlace(path: string): [directory: string, name: string] {
  const name = baseName(path);
  return name === "" || name === ".." ? [path, "."] : [parentPath(path), name];
}

export function refuseDotDot(path: string): void {
  if (/\/\.\.(\/|$)/.test(path)) throw new Failure(`Cannot use ${path}: write the path without '..'`);
}

/** The entry itself, even if it is a link. */
export function openEntry(name: string, at: Descriptor): Entry {
  const file = open(name, O_PATH | O_NOFOLLOW, { at });
  const entry = { file, status: fstat(file), [Symbol.dispose]: () => file.close() };
  try {
    checkNotAutomount(entry);
    return entry;
  } catch (error) {
    file.close();
    throw error;
  }
}

/** For reading; a link is not followed. Reading must not make it look used, but only its owner and root may ask that. */
export function openDirectory(name: string, at: Descriptor): Descriptor {
  const flags = O_RDONLY | O_DIRECTORY | O_NOFOLLOW;
  return ignoring([EPERM], () => open(name, flags | O_NOATIME, { at })) ?? open(name, flags, { at });
}

export function namesIn({ file }: Step): string[] {
  using directory = openDirectory(".", file);
  return readEntries(directory).map(({ name }) => name);
}

/** Undefined if nothing has that name. */
export function findEntry({ parent, name }: Place): Entry | undefined {
  return ignoring([ENOENT], () => openEntry(name, parent.file));
}

/** For what is about to be entered and emptied: refuses a directory that may be a mount point for all that is known. */
export function isMountPoint({ file, status }: Step, parent: Descriptor): boolean {
  const answer = status.isMountRoot ?? isMountRoot(file, parent);
  // Nothing is lost by trying to remove a file that is one: the kernel refuses.
  if (answer !== undefined || status.type !== "directory") return answer ?? false;
  throw new Failure(`Cannot tell whether ${file.path} is a mount point, so it is left alone; mount /proc`);
}
