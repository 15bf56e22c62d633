import { EINVAL, ENOENT, O_CREAT, O_DIRECTORY, O_EXCL, O_RDONLY, O_WRONLY } from "../../native/libc/abi.ts";
import {
  type At,
  type Descriptor,
  displayPath,
  ignoring,
  open,
  randomBytes,
  rename,
  SystemError,
  sync,
  unlink,
  writeAll,
} from "../../native/libc/mod.ts";
import { baseName, parentPath } from "./path.ts";

export interface AtomicWriteOptions extends At {
  /** Subject to the umask. */
  mode?: number;
  /** RENAME_* flags for the last step. */
  renameFlags?: number;
}

/**
 * Writes beside `path`, syncs, and renames, so that a crash leaves the old file or the new one.
 * `content` may be a function that fills the open file.
 */
export function writeFileAtomically(
  path: string,
  content: Uint8Array | string | ((file: Descriptor) => void),
  { at, mode = 0o666, renameFlags = 0 }: AtomicWriteOptions = {},
): void {
  try {
    using directory = open(parentPath(path), O_RDONLY | O_DIRECTORY, { at });
    const temporary = `.#sdbox-${randomBytes(8).toString("hex")}`;
    using file = open(temporary, O_WRONLY | O_CREAT | O_EXCL, { at: directory, mode });
    try {
      if (typeof content === "function") content(file);
      else writeAll(file, content);
      sync(file);
      rename(temporary, baseName(path), { at: directory, flags: renameFlags });
    } catch (error) {
      ignoring([ENOENT], () => unlink(temporary, { at: directory }));
      throw error;
    }
    // Some file systems cannot sync a directory.
    ignoring([EINVAL], () => sync(directory));
  } catch (error) {
    // The temporary name would mean nothing to the user.
    const isOurs = error instanceof SystemError && `${error.action}${error.path}`.includes(".#sdbox-");
    throw isOurs ? new SystemError(error.errno, "write", displayPath(path, at)) : error;
  }
}
