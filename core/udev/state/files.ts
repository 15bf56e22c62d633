// Small changes below /run/udev and /dev. Both live in memory, so nothing is synced.

import { EEXIST, ENOENT, ENOTDIR } from "../../../native/libc/abi.ts";
import { tryMakeDirectory, tryMakeSymlink, tryWriteFile } from "../../../native/libc/files/quiet-create.ts";
import { tryReadLink } from "../../../native/libc/files/quiet-read.ts";
import { hasErrno, ignoring, makeSymlink, rename, SystemError, unlink } from "../../../native/libc/mod.ts";

/** Always the same, so that what a killed daemon leaves is reused and cannot pile up. */
export const TEMPORARY = ".#udevd";

const directoryOf = (path: string): string => path.slice(0, path.lastIndexOf("/")) || "/";

/** Returns false if it was there already. */
export function makeDirectories(path: string): boolean {
  let errno = tryMakeDirectory(path, 0o755);
  if (errno === ENOENT) {
    makeDirectories(directoryOf(path));
    errno = tryMakeDirectory(path, 0o755);
  }
  if (errno !== 0 && errno !== EEXIST) throw new SystemError(errno, "create directory", path);
  return errno === 0;
}

/** With the directories above it, if they are missing. */
export function putFile(path: string, text: string, mode: number): void {
  let errno = tryWriteFile(path, text, mode);
  if (errno === ENOENT) {
    makeDirectories(directoryOf(path));
    errno = tryWriteFile(path, text, mode);
  }
  if (errno !== 0) throw new SystemError(errno, "write", path);
}

export function removeFile(path: string): void {
  ignoring([ENOENT, ENOTDIR], () => unlink(path));
}

/** A link that is there changes in one step. Anything else at `path` stays, and is the error EEXIST. */
export function putLink(target: string, path: string): void {
  let errno = tryMakeSymlink(target, path);
  if (errno === ENOENT) {
    makeDirectories(directoryOf(path));
    errno = tryMakeSymlink(target, path);
  }
  if (errno === 0) return;
  const present = errno === EEXIST ? tryReadLink(path) : undefined;
  if (present === undefined) throw new SystemError(errno, "create link", path);
  if (present !== target) replaceLink(target, path);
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
