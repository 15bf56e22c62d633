// Empties a directory tree as far as ages, locks and other lines allow.

import type { Failure } from "../../../native/failure.ts";
import * as abi from "../../../native/libc/abi.ts";
import type { EntryBatch } from "../../../native/libc/files/entry-batch.ts";
import * as libc from "../../../native/libc/mod.ts";
import { setTimes } from "../../../native/libc/nodes.ts";
import type { Age } from "../config/rule.ts";
import { checkDepth, isMountPoint, openDirectory } from "../paths/locate.ts";
import { attempt } from "../task.ts";
import { Exclusions } from "./exclusions.ts";
import { isSocketInUse } from "./sockets.ts";
import { type FilePolicy, recentTimes, timestampsOf, Verdict } from "./verdict.ts";

/** Plain data, so that another thread can be given it. */
export interface Policy extends Omit<Age, "span"> {
  /** A timestamp from this microsecond on keeps an entry. */
  cutoff: number;
  /** Gives each directory its times back afterwards. */
  restoresTimes: boolean;
  dryRun: boolean;
  root: string | undefined;
}

export interface Level {
  file: libc.Descriptor;
  depth: number;
  exclusions: Exclusions;
}

/** Who does the work on the entries. */
export interface Hands {
  batch: EntryBatch;
  /** One for each entry of the batch. */
  verdicts: Int32Array;
  /** Decides the entries that are still undecided. */
  sweepFiles(count: number, policy: FilePolicy): void;
  /** The verdicts on those of the subdirectories that it has dealt with. */
  sweepTrees?(names: string[], place: { level: Level; policy: Policy }): Map<string, number>;
}

export interface WalkOptions {
  policy: Policy;
  hands: Hands;
  /** For messages. */
  top: string;
  onFailure(error: Failure): void;
  onVerdict?: ((path: string, verdict: number) => void) | undefined;
  /** Names in the top directory that belong to the file system. */
  reserved?: readonly string[];
  /** Looks only at this path below the top, and at what is in it. */
  focus?: readonly string[] | undefined;
}

interface Tally {
  removed: number;
  kept: number;
}

/** What it means when another process has removed, replaced or filled a directory since it was listed. */
const CHANGED_MEANWHILE = [abi.ENOENT, abi.ENOTDIR, abi.ELOOP, abi.ENOTEMPTY, abi.EEXIST];

function isLocked(directory: libc.Descriptor): boolean {
  try {
    libc.lock(directory, abi.LOCK_EX | abi.LOCK_NB);
    return false;
  } catch (error) {
    // Any other error means a file system without locks.
    return libc.hasErrno(error, abi.EAGAIN);
  }
}

export class Walk {
  constructor(readonly options: WalkOptions) {}

  #presetVerdict({ depth, exclusions }: Level, name: string): number {
    const { focus, reserved } = this.options;
    if ((focus?.[depth] ?? name) !== name || exclusions.ruleFor(name)) return Verdict.configured;
    return depth === 0 && reserved?.includes(name) ? Verdict.reserved : Verdict.undecided;
  }

  /** Deals with everything in the directory but its subdirectories, whose names it returns. */
  #sweepFiles(level: Level, tally: Tally): string[] {
    const { policy, hands, onVerdict, onFailure, focus, reserved } = this.options;
    const { cutoff, fileTimes: times, dryRun, root } = policy;
    const { batch, verdicts } = hands;
    const { file, depth } = level;
    const needsNames = level.exclusions !== Exclusions.NONE || focus !== undefined || (depth === 0 && reserved?.length);
    const keepsAll = policy.keepsFirstLevel && depth === 0;
    const subdirectories: string[] = [];
    for (let count = batch.fill(file); count !== undefined; count = batch.fill(file)) {
      verdicts.fill(Verdict.undecided, 0, count);
      if (needsNames) for (let i = 0; i < count; i++) verdicts[i] = this.#presetVerdict(level, batch.name(i));
      hands.sweepFiles(count, { directory: file.fd, cutoff, times, keepsAll, dryRun });
      for (let index = 0; index < count; index++) {
        let verdict = verdicts[index] as number;
        if (verdict === Verdict.directory) subdirectories.push(batch.name(index));
        if (verdict === Verdict.socket && !isSocketInUse(batch.name(index), { at: file, root })) {
          verdict = (dryRun ? 0 : batch.unlink(file.fd, index)) || Verdict.removed;
        }
        if (verdict === Verdict.directory || verdict === -abi.ENOENT) continue;
        if (verdict === Verdict.removed) tally.removed++;
        else tally.kept++;
        if (verdict >= 0 && onVerdict === undefined) continue;
        const path = libc.displayPath(batch.name(index), file);
        if (verdict < 0) onFailure(new libc.SystemError(-verdict, "remove", path));
        onVerdict?.(path, verdict);
      }
    }
    return subdirectories;
  }

  #sweepContents(level: Level): Tally {
    const { hands, policy, onVerdict } = this.options;
    const tally = { removed: 0, kept: 0 };
    const names = this.#sweepFiles(level, tally);
    const done = onVerdict === undefined ? hands.sweepTrees?.(names, { level, policy }) : undefined;
    for (const name of names) {
      const verdict = done?.get(name) || this.sweepSubdirectory(level, name);
      if (verdict === Verdict.removed) tally.removed++;
      else tally.kept++;
      if (verdict !== undefined) onVerdict?.(libc.displayPath(name, level.file), verdict);
    }
    return tally;
  }

  /** Otherwise each cleaning would make the directory young again. */
  #restoreTimes(file: libc.Descriptor, { status, tally }: { status: libc.FileStatus; tally: Tally }): void {
    const { restoresTimes, dryRun } = this.options.policy;
    if (tally.removed === 0 || !restoresTimes || dryRun) return;
    libc.ignoring([abi.EPERM, abi.EACCES], () => setTimes(file, status));
  }

  #judgeSwept(status: libc.FileStatus, { depth, tally }: { depth: number; tally: Tally }): number {
    const { policy } = this.options;
    if (policy.keepsFirstLevel && depth === 1) return Verdict.firstLevel;
    const recent = recentTimes(timestampsOf(status), policy.cutoff) & policy.directoryTimes;
    if (recent !== 0) return Verdict.recent | recent;
    return tally.kept === 0 ? Verdict.removed : Verdict.notEmpty;
  }

  /** Everything is judged on the open directory, so that it does not matter what its name leads to meanwhile. */
  #enter(parent: Level, name: string): number {
    const depth = parent.depth + 1;
    checkDepth(depth, this.options.top);
    using file = openDirectory(name, parent.file);
    const status = libc.fstat(file);
    if (isMountPoint({ file, status }, parent.file)) return Verdict.mountPoint;
    if (isLocked(file)) return Verdict.locked;
    const tally = this.#sweepContents({ file, depth, exclusions: parent.exclusions.inside(name) });
    let verdict = this.#judgeSwept(status, { depth, tally });
    if (verdict === Verdict.removed && !this.options.policy.dryRun) {
      const remove = () => libc.removeDirectory(name, { at: parent.file }) ?? Verdict.removed;
      verdict = attempt(() => libc.ignoring(CHANGED_MEANWHILE, remove), this.options.onFailure) ?? Verdict.notEmpty;
    }
    if (verdict !== Verdict.removed) this.#restoreTimes(file, { status, tally });
    return verdict;
  }

  /** Undefined if it has gone, or cannot be swept. */
  sweepSubdirectory(parent: Level, name: string): number | undefined {
    return attempt(() => libc.ignoring(CHANGED_MEANWHILE, () => this.#enter(parent, name)), this.options.onFailure);
  }

  /** Returns whether nothing was left in it. */
  sweepTop(level: Level, status: libc.FileStatus): boolean {
    const tally = this.#sweepContents(level);
    this.#restoreTimes(level.file, { status, tally });
    return tally.kept === 0;
  }
}
