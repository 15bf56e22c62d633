import { EISDIR, ENOENT, O_DIRECTORY, O_NOFOLLOW, O_RDONLY } from "../../native/libc/abi.ts";
import {
  type At,
  getEnv,
  hasErrno,
  ignoring,
  makeDirectory,
  open,
  randomBytes,
  readEntries,
  removeDirectory,
  unlink,
} from "../../native/libc/mod.ts";
import { absolutePath, joinPath } from "./path.ts";

/** Removes `path` and all below it, if it exists. Links are not followed. */
export function removeTree(path: string, { at }: At = {}): void {
  try {
    ignoring([ENOENT], () => unlink(path, { at }));
  } catch (error) {
    if (!hasErrno(error, EISDIR)) throw error;
    using directory = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW, { at });
    for (const { name } of readEntries(directory)) removeTree(name, { at: directory });
    removeDirectory(path, { at });
  }
}

/** The path of a temporary directory without its random end. */
export const temporaryPrefix = (prefix: string): string => joinPath(absolutePath(getEnv("TMPDIR") || "/tmp"), prefix);

/** A private directory, for files that another program must reach by name. It goes when it is disposed of. */
export function temporaryDirectory(prefix: string): Disposable & { path: string } {
  const path = temporaryPrefix(prefix) + randomBytes(6).toString("hex");
  makeDirectory(path, { mode: 0o700 });
  return { path, [Symbol.dispose]: () => removeTree(path) };
}
