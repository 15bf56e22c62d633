// The start of a sweep, which --clean, --remove, --purge and --explain share.

import { Failure } from "../../../native/failure.ts";
import { ENOENT } from "../../../native/libc/abi.ts";
import { ignoring, isSameFile, stat } from "../../../native/libc/mod.ts";
import { isMountRoot } from "../../fs/mounts.ts";
import type { Step } from "../../fs/resolve.ts";
import type { Age } from "../config/rule.ts";
import { openDirectory } from "../paths/locate.ts";
import type { Target } from "../paths/targets.ts";
import type { Task } from "../task.ts";
import type { Exclusions } from "./exclusions.ts";
import { Team } from "./team.ts";
import { type Policy, Walk, type WalkOptions } from "./walk.ts";

export interface SweepOptions
  extends Omit<Age, "span">,
    Pick<Policy, "cutoff" | "restoresTimes">,
    Pick<WalkOptions, "onVerdict" | "focus"> {
  top: Target;
  /** Those of "/". */
  exclusions: Exclusions;
}

/** The cutoff that no timestamp reaches. */
export const EVERYTHING = Number.MAX_VALUE;

/** What file systems keep for themselves in their top directory. */
const RESERVED = { "lost+found": "directory", ".journal": "file", "aquota.user": "file", "aquota.group": "file" };

let team: Team | undefined;

function reservedNames({ file }: Step): string[] {
  return Object.entries(RESERVED).flatMap(([name, type]) => {
    const status = ignoring([ENOENT], () => stat(name, { at: file, follow: false }));
    return status?.uid === 0 && status.type === type ? name : [];
  });
}

/** Sweeps the contents of the directory `top`. Returns whether nothing was left. */
export function sweep(task: Task, options: SweepOptions): boolean {
  const { top, exclusions, onVerdict, focus, cutoff, restoresTimes, keepsFirstLevel, fileTimes, directoryTimes } =
    options;
  const { status } = top.entry;
  if (cutoff === EVERYTHING && isSameFile(status, stat("/"))) throw new Failure("Refusing to empty /");
  using file = openDirectory(".", top.entry.file);
  team ??= new Team();
  const walk = new Walk({
    policy: { cutoff, restoresTimes, keepsFirstLevel, fileTimes, directoryTimes, dryRun: task.dryRun, root: task.root },
    hands: team,
    top: file.path,
    reserved: isMountRoot(top.entry.file, top.parent.file) === false ? [] : reservedNames(top.entry),
    onFailure: (error) => task.fail(error),
    onVerdict,
    focus,
  });
  return walk.sweepTop({ file, depth: 0, exclusions: exclusions.below(top.path) }, status);
}
