// How much of a disk the journals of one directory may take, with the defaults of journald.conf(5).

import { ENOENT, O_DIRECTORY, O_RDONLY } from "../../../native/libc/abi.ts";
import { fileSystemStatus, ignoring, open, readEntries, stat } from "../../../native/libc/mod.ts";
import { type Removal, vacuumDirectory } from "../vacuum.ts";

const MIB = 1024 * 1024;
const LARGEST_DEFAULT = 4096 * MIB;
const LARGEST_DEFAULT_FILE = 128 * MIB;
const SMALLEST_FILE = MIB / 2;

export interface SpaceLimits {
  maxUse: number;
  keepFree: number;
  maxFileSize: number;
  /** 0 sets no limit. */
  maxFiles: number;
}

export function spaceLimits(
  given: { [Name in keyof SpaceLimits]?: number | undefined },
  directory: string,
): SpaceLimits {
  using opened = open(directory, O_RDONLY | O_DIRECTORY);
  const { totalBytes } = fileSystemStatus(opened);
  // Some file systems state no size.
  const share = (part: number): number => Math.floor(Math.min(totalBytes * part || LARGEST_DEFAULT, LARGEST_DEFAULT));
  const maxUse = given.maxUse || Math.max(share(0.1), MIB);
  const maxFileSize = Math.max(
    given.maxFileSize || Math.min(Math.floor(maxUse / 8), LARGEST_DEFAULT_FILE),
    SMALLEST_FILE,
  );
  return {
    maxUse: Math.max(maxUse, 2 * maxFileSize),
    keepFree: given.keepFree ?? (totalBytes === 0 ? 0 : share(0.15)),
    maxFileSize,
    maxFiles: given.maxFiles ?? 100,
  };
}

/** What the journals of `directory` take, and what is free beside them. */
export function spaceUsed(directory: string): { used: number; available: number } {
  using at = open(directory, O_RDONLY | O_DIRECTORY);
  const used = readEntries(at)
    .filter(({ name }) => /\.journal~?$/.test(name))
    .reduce((sum, { name }) => sum + (ignoring([ENOENT], () => stat(name, { at, follow: false }))?.allocated ?? 0), 0);
  const { availableBytes, totalBytes } = fileSystemStatus(at);
  return { used, available: totalBytes === 0 ? Number.POSITIVE_INFINITY : availableBytes };
}

/**
 * Removes the oldest archived files until the limits hold, and those that began `before` a time. For the sake of
 * `keepFree` it goes no lower than `floor`, such as what was in use at the start: others may have filled the disk.
 */
export function trimDirectory(directory: string, limits: SpaceLimits & { before?: number; floor?: number }): Removal[] {
  const { maxUse, keepFree, maxFiles, before = 0, floor = 0 } = limits;
  const { used, available } = spaceUsed(directory);
  const bytes = Math.max(1, Math.min(maxUse, Math.max(floor, used + available - keepFree)));
  return [...vacuumDirectory(directory, { bytes, files: maxFiles, before })];
}
