// Decides about one entry of a directory that is being cleaned, and removes it. This is the inner loop.

import * as abi from "../../../native/libc/abi.ts";
import { type EntryBatch, examined } from "../../../native/libc/files/entry-batch.ts";
import type { FileStatus, Timestamp } from "../../../native/libc/mod.ts";
import { TIMES } from "../config/rule.ts";

/** What became of an entry. A negative number is the errno of a failure. */
export const Verdict = {
  undecided: 0,
  removed: 1,
  /** It has a line of its own. */
  configured: 2,
  mountPoint: 3,
  /** The file system's own, such as lost+found. */
  reserved: 4,
  locked: 5,
  sticky: 6,
  device: 7,
  firstLevel: 8,
  notEmpty: 9,
  /** A socket that is old enough; it goes unless something is bound to it. */
  socket: 10,
  /** Its contents decide. */
  directory: 11,
  /** Plus the TIMES bits of the timestamps that are too recent. */
  recent: 16,
} as const;

export interface FilePolicy {
  /** The descriptor of the directory. */
  directory: number;
  /** A timestamp from this microsecond on keeps a file. */
  cutoff: number;
  /** The TIMES bits that count. */
  times: number;
  keepsAll: boolean;
  dryRun: boolean;
}

type Timestamps = Record<"accessed" | "born" | "changed" | "modified", () => number>;

export function timestampsOf({ accessed, born, changed, modified }: FileStatus): Timestamps {
  const inMicroseconds = (time?: Timestamp) => () =>
    time ? time.seconds * 1e6 + Math.floor(time.nanoseconds / 1000) : 0;
  return {
    accessed: inMicroseconds(accessed),
    born: inMicroseconds(born),
    changed: inMicroseconds(changed),
    modified: inMicroseconds(modified),
  };
}

/** The TIMES bits of those that are not before the cutoff. */
export function recentTimes(timestamps: Timestamps, cutoff: number): number {
  return (
    (timestamps.accessed() >= cutoff ? TIMES.a : 0) |
    (timestamps.born() >= cutoff ? TIMES.b : 0) |
    (timestamps.changed() >= cutoff ? TIMES.c : 0) |
    (timestamps.modified() >= cutoff ? TIMES.m : 0)
  );
}

export function sweepEntry(batch: EntryBatch, index: number, policy: FilePolicy): number {
  const { directory } = policy;
  const failure = batch.examine(directory, index);
  if (failure < 0) return failure;
  if (examined.isMountRoot()) return Verdict.mountPoint;
  const mode = examined.mode();
  const type = mode & abi.S_IFMT;
  if (type === abi.S_IFDIR) return Verdict.directory;
  if (mode & abi.S_ISVTX) return Verdict.sticky;
  if (type === abi.S_IFCHR || type === abi.S_IFBLK) return Verdict.device;
  if (policy.keepsAll) return Verdict.firstLevel;
  const recent = recentTimes(examined, policy.cutoff) & policy.times;
  if (recent !== 0) return Verdict.recent | recent;
  if (type === abi.S_IFSOCK) return Verdict.socket;

  // The lock is held until the name is gone, so that nobody can take it in between.
  const lock = type === abi.S_IFLNK ? -abi.ELOOP : batch.lock(directory, index);
  if (lock === -abi.EAGAIN) return Verdict.locked;
  // Out of descriptors, a held lock would go unnoticed.
  if (lock === -abi.EMFILE || lock === -abi.ENFILE) return lock;
  const result = policy.dryRun ? 0 : batch.unlink(directory, index);
  if (lock >= 0) batch.unlock(lock);
  // Before Linux 5.8, only this shows that a file is mounted here.
  if (result === -abi.EBUSY && examined.isMountRoot() === undefined) return Verdict.mountPoint;
  return result < 0 ? result : Verdict.removed;
}
