// Empties a directory tree as far as ages, locks and other lines allow. --clean, --remove and --purge share this.

import { Failure } from "../../../native/failure.ts";
import * as abi from "../../../native/libc/abi.ts";
import * as libc from "../../../native/libc/mod.ts";
import { setTimes } from "../../../native/libc/nodes.ts";
import { splitPath } from "../../fs/path.ts";
import type { Step } from "../../fs/resolve.ts";
import type { Age } from "../config/rule.ts";
import { checkDepth, isMountPoint, openDirectory } from "../paths/locate.ts";
import type { Target } from "../paths/targets.ts";
import type { Task } from "../task.ts";
import { Crew } from "./crew.ts";
import type { Exclusions } from "./exclusions.ts";
import { isSocketInUse } from "./sockets.ts";
import { recentTimes, type Timestamps, Verdict } from "./verdict.ts";

export interface SweepOptions extends Omit<Age, "span"> {
  /** A timestamp from this microsecond on keeps an entry. */
  cutoff: number;
  /** Those of "/". */
  exclusions: Exclusions;
  /** Gives each directory its times back afterwards. */
  restoresTimes?: boolean;
  /** Hears the verdict on each entry. */
  onVerdict?: ((path: string, verdict: number) => void) | undefined;
  /** Looks only at this path below the top, and at what is in it. */
  focus?: readonly string[];
}

interface Level extends Step {
  depth: number;
  exclusions: Exclusions;
}

/** What file systems keep for themselves in their top directory. */
const RESERVED = new Set(["lost+found", ".journal", "aquota.user", "aquota.group"]);

/** The cutoff that no timestamp reaches. */
export const EVERYTHING = Number.POSITIVE_INFINITY;

let crew: Crew | undefined;

export function timestampsOf(status: libc.FileStatus): Timestamps {
  const microseconds = (time?: libc.Timestamp) => () =>
    time ? time.seconds * 1e6 + Math.floor(time.nanoseconds / 1000) : 0;
  return {
    accessed: microseconds(status.accessed),
    born: microseconds(status.born),
    changed: microseconds(status.changed),
    modified: microseconds(status.modified),
  };
}

function isLocked(directory: libc.Descriptor): boolean {
  try {
    libc.lock(directory, abi.LOCK_EX | abi.LOCK_NB);
    return false;
  } catch (error) {
    // Any other error means a file system without locks.
    return libc.hasErrno(error, abi.EAGAIN);
  }
}

class Sweep {
  constructor(
    readonly task: Task,
    readonly options: SweepOptions & { top: Target },
  ) {}

  #presetVerdict(level: Level, name: string, guardsReserved: boolean): number {
    const wanted = this.options.focus?.[level.depth];
    if ((wanted !== undefined && wanted !== name) || level.exclusions.ruleFor(name)) return Verdict.configured;
    if (!guardsReserved || !RESERVED.has(name)) return Verdict.undecided;
    const status = libc.ignoring([abi.ENOENT], () => libc.stat(name, { at: level.file, follow: false }));
    const isReserved = status?.uid === 0 && status.type === (name === "lost+found" ? "directory" : "file");
    return isReserved ? Verdict.reserved : Verdict.undecided;
  }

  /** Deals with everything in the directory but its subdirectories, whose names it returns. */
  #sweepFiles(level: Level, tally: Tally): string[] {
    const { task, options } = this;
    const { file, depth } = level;
    crew ??= new Crew();
    const { batch, verdicts } = crew;
    const guardsReserved = depth === 0 && isMountPoint(level.status, options.top.parent.status);
    const needsNames = guardsReserved || level.exclusions.isActive || options.focus !== undefined;
    const { cutoff, fileTimes: times, onVerdict } = options;
    const keepsAll = options.keepsFirstLevel && depth === 0;
    const subdirectories: string[] = [];
    for (let count = batch.fill(file); count !== undefined; count = batch.fill(file)) {
      verdicts.fill(Verdict.undecided, 0, count);
      for (let index = 0; needsNames && index < count; index++) {
        verdicts[index] = this.#presetVerdict(level, batch.name(index), guardsReserved);
      }
      crew.sweep(count, { directory: file.fd, cutoff, times, keepsAll, dryRun: task.dryRun });
      for (let index = 0; index < count; index++) {
        let verdict = verdicts[index] as number;
        if (verdict === Verdict.directory) {
          subdirectories.push(batch.name(index));
          continue;
        }
        if (verdict === Verdict.socket && !isSocketInUse(batch.name(index), { at: file, root: task.root })) {
          verdict = (task.dryRun ? 0 : batch.unlink(file.fd, index)) || Verdict.removed;
        }
        if (verdict === -abi.ENOENT) continue;
        if (verdict === Verdict.removed) tally.removed++;
        else tally.kept++;
        if (verdict > 0 && onVerdict === undefined) continue;
        const path = libc.displayPath(batch.name(index), file);
        if (verdict < 0) task.fail(new libc.SystemError(-verdict, "remove", path));
        onVerdict?.(path, verdict);
      }
    }
    return subdirectories;
  }

  /** Everything is judged on the open directory, so that it does not matter what its name leads to meanwhile. */
  #sweepSubdirectory(parent: Level, name: string): number {
    const { task, options } = this;
    const depth = parent.depth + 1;
    checkDepth(depth, options.top.entry.file.path);
    using file = openDirectory(name, parent.file);
    const status = libc.fstat(file);
    if (isMountPoint(status, parent.status)) return Verdict.mountPoint;
    if (isLocked(file)) return Verdict.locked;
    const isEmpty = this.sweepContents({ file, status, depth, exclusions: parent.exclusions.inside(name) });
    if (options.keepsFirstLevel && depth === 1) return Verdict.firstLevel;
    const recent = recentTimes(timestampsOf(status), options.cutoff) & options.directoryTimes;
    if (recent !== 0) return Verdict.recent | recent;
    if (!isEmpty) return Verdict.notEmpty;
    if (task.dryRun) return Verdict.removed;
    const remove = () => libc.removeDirectory(name, { at: parent.file }) ?? Verdict.removed;
    return libc.ignoring([abi.ENOTEMPTY, abi.EEXIST], remove) ?? Verdict.notEmpty;
  }

  /** Returns whether nothing was left. */
  sweepContents(level: Level): boolean {
    const { task } = this;
    const tally = { removed: 0, kept: 0 };
    for (const name of this.#sweepFiles(level, tally)) {
      // These errors say that the directory has gone since it was listed.
      const sweep = () =>
        libc.ignoring([abi.ENOENT, abi.ENOTDIR, abi.ELOOP], () => this.#sweepSubdirectory(level, name));
      const verdict = task.attempt(sweep);
      if (verdict === Verdict.removed) tally.removed++;
      else tally.kept++;
      if (verdict !== undefined) this.options.onVerdict?.(libc.displayPath(name, level.file), verdict);
    }
    // Otherwise each cleaning would make the directory young again.
    if (tally.removed > 0 && !task.dryRun && this.options.restoresTimes) {
      libc.ignoring([abi.EPERM, abi.EACCES], () => setTimes(level.file, level.status));
    }
    return tally.kept === 0;
  }
}

interface Tally {
  removed: number;
  kept: number;
}

/** Sweeps the contents of the directory `top`. Returns whether nothing was left. */
export function sweep(task: Task, options: SweepOptions & { top: Target }): boolean {
  const { entry, path } = options.top;
  if (options.cutoff === EVERYTHING && libc.isSameFile(entry.status, libc.stat("/"))) {
    throw new Failure("Refusing to empty /");
  }
  using file = openDirectory(".", entry.file);
  const exclusions = splitPath(path).reduce((outer, name) => outer.inside(name), options.exclusions);
  return new Sweep(task, options).sweepContents({ file, status: entry.status, depth: 0, exclusions });
}
