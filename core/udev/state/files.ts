// Small changes below /run/udev and /dev. Both live in memory, so nothing is synced.

import { EEXIST, ENOENT, ENOTDIR } from "../../../native/libc/abi.ts";
import { tryReadLink } from "../../../native/libc/files/quiet-read.ts";
import { hasErrno, ignoring, makeDirectory, makeSymlink, rename, unlink } from "../../../native/libc/mod.ts";

/** Always the same, so that what a killed daemon leaves is reused and cannot pile up. */
export const TEMPORARY = ".#udevd";

const directoryOf = (path: string): string => path.slice(0, path.lastIndexOf("/")) || "/";

export function makeDirectories(path: string): void {
  ignoring([EEXIST], () => withParents(path, () => makeDirectory(path, { mode: 0o755 })));
}

/** Runs `create`, and again after making the directories above `path` if one is missing. */
export function withParents<T>(path: string, create: () => T): T {
  try {
    return create();
  } catch (error) {
    if (!hasErrno(error, ENOENT)) throw error;
    makeDirectories(directoryOf(path));
    return create();
  }
}

export function removeFile(path: string): void {
  ignoring([ENOENT, ENOTDIR], () => unlink(path));
}

/** A link that is there changes in one step. Anything else at `path` stays, and is the error EEXIST. */
export function putLink(target: string, path: string): void {
  const present = tryReadLink(path);
  if (present === target) return;
  if (present === undefined) withParents(path, () => makeSymlink(target, path));
  else replaceLink(target, path);
}

function replaceLink(target: string, path: string): void {
  const temporary = `${directoryOf(path)}/${TEMPORARY}`;
  try {
    makeSymlink(target, temporary);
  } catch (error) {
    if (!hasErrno(error, EEXIST)) throw error;
    unlink(temporary);
    makeSymlink(target, temporary);
  }
  rename(temporary, path);
}

/** Makes one file name of `text`, with each of the `special` characters as \xNN. */
export function escapeName(text: string, special: RegExp): string {
  return text.replace(special, (mark) => `\\x${mark.charCodeAt(0).toString(16)}`);
}
