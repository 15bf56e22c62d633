// Whether --clean would remove a path. The answer comes from a dry run of the real sweep, narrowed to that path.

import { ENOENT, ENOTDIR } from "../../../native/libc/abi.ts";
import { errnoText, type FileStatus, ignoring } from "../../../native/libc/mod.ts";
import { baseName, joinPath, parentPath, pathBelow, splitPath } from "../../fs/path.ts";
import { type Rooted, resolvePath } from "../../fs/resolve.ts";
import { DAY, formatTimeSpan, HOUR, MINUTE, SECOND } from "../../time/span.ts";
import { type Age, formatOrigin, type Origin, type Rule, TIMES } from "../config/rule.ts";
import type { RuleSet } from "../config/rule-set.ts";
import { findEntry, locate, splitPlace } from "../paths/locate.ts";
import type { Reporter } from "../report.ts";
import { Exclusions } from "../sweep/exclusions.ts";
import { cutoffFor } from "../sweep/remove.ts";
import { sweep } from "../sweep/sweep.ts";
import { timestampsOf, Verdict } from "../sweep/verdict.ts";
import { Task } from "../task.ts";
import { namedBy, type Reach } from "./reach.ts";

export interface Prediction {
  removes: boolean;
  /** One word for programs. */
  cause: string;
  reason: string;
  /** The line whose age was applied. */
  origin?: Origin;
}

/** A rule that names a directory above the path. */
type Above = Reach & { rule: Rule };

interface Question extends Rooted {
  status: FileStatus;
  exclusions: Exclusions;
}

const TIME_NAMES = [
  [TIMES.a, "access", "accessed"],
  [TIMES.b, "birth", "born"],
  [TIMES.c, "status change", "changed"],
  [TIMES.m, "modification", "modified"],
] as const;

/** Each completes a sentence about the path, or about the directory on the way that stopped the sweep. */
const OBSTACLES = new Map<number, [cause: string, text: string]>([
  [Verdict.mountPoint, ["mount-point", "is a mount point"]],
  [Verdict.reserved, ["reserved", "belongs to the file system"]],
  [Verdict.locked, ["locked", "is locked by a process"]],
  [Verdict.sticky, ["sticky", "has the sticky bit"]],
  [Verdict.device, ["device", "is a device node"]],
  [Verdict.socket, ["socket", "is a socket in use"]],
  [Verdict.firstLevel, ["first-level", "is directly in the directory, and the age starts with ~"]],
  [Verdict.notEmpty, ["not-empty", "holds something that stays"]],
]);

function roughly(span: number): string {
  const unit = [DAY, HOUR, MINUTE].find((length) => span >= 2 * length) ?? SECOND;
  const count = Math.floor(span / unit);
  return unit === DAY ? `${count}d` : count === 0 ? "0s" : formatTimeSpan(count * unit);
}

const formatAge = ({ span }: Age): string => (span > 0 && span % DAY === 0 ? `${span / DAY}d` : formatTimeSpan(span));

/** Such as "the access time (2h ago) and the birth time (3d ago)". */
function describeTimes(bits: number, status: FileStatus): { text: string; isPlural: boolean } {
  const now = Date.now() * 1000;
  const parts = TIME_NAMES.filter(([bit, , key]) => bits & bit && status[key] !== undefined).map(([, name, key]) => {
    const elapsed = now - timestampsOf(status)[key]();
    return `the ${name} time (${elapsed < -SECOND ? "in the future" : `${roughly(Math.max(elapsed, 0))} ago`})`;
  });
  const last = parts.pop() ?? "no timestamp";
  return { text: parts.length > 0 ? `${parts.join(", ")} and ${last}` : last, isPlural: parts.length > 0 };
}

/** The verdicts on the way to the path, by path; and the first failure. */
function dryRun({ rule, named: directory, path, age }: Above & { age: Age }, { root, exclusions }: Question) {
  const verdicts = new Map<string, number>();
  const failures: string[] = [];
  const quiet = (): void => {};
  const report: Reporter = {
    error: (text) => failures.push(text),
    warn: quiet,
    notice: quiet,
    info: quiet,
    debug: quiet,
  };
  const task = new Task(rule, { root, dryRun: true, report });
  task.attempt(() => {
    const [outer, name] = splitPlace(directory);
    using parent = locate(outer, { root });
    using entry = findEntry({ parent, name });
    if (entry?.status.type !== "directory") return;
    const focus = splitPath(pathBelow(directory, path) ?? "");
    const onVerdict = (found: string, verdict: number): void => {
      const inside = joinPath(directory, pathBelow(entry.file.path, found) ?? "");
      if (pathBelow(inside, path) !== undefined) verdicts.set(inside, verdict);
    };
    const top = { parent, name, entry, path: directory };
    sweep(task, {
      ...age,
      cutoff: Math.max(cutoffFor(age), 1),
      restoresTimes: false,
      exclusions,
      focus,
      onVerdict,
      top,
    });
  });
  return { verdicts, failure: failures[0] };
}

function predictOne(reach: Above & { age: Age }, question: Question): Omit<Prediction, "origin"> {
  const { path } = reach;
  const { status } = question;
  const keeps = (cause: string, reason: string) => ({ removes: false, cause, reason });
  if (!namedBy({ path: reach.rule.path, glob: reach.rule.type.glob }, question).includes(reach.named)) {
    return keeps("symlink", "a wildcard of the line would have to look into a symbolic link, which it does not");
  }
  const { verdicts, failure } = dryRun(reach, question);
  // The deepest verdict comes first: it is on the path itself, or on what stopped the sweep.
  const [[where, verdict] = [reach.named, Verdict.undecided]] = verdicts;
  const subject = where === path ? "it" : where;
  const age = formatAge(reach.age);
  if (verdict === Verdict.configured) {
    const { origin } = question.exclusions.below(parentPath(where)).ruleFor(baseName(where)) as Rule;
    return keeps("own-line", `${subject} has a line of its own, ${formatOrigin(origin)}`);
  }
  const stopsSweep = verdict === Verdict.mountPoint || verdict === Verdict.locked || verdict === Verdict.reserved;
  const obstacle = where === path || stopsSweep ? OBSTACLES.get(verdict) : undefined;
  if (obstacle !== undefined) return keeps(obstacle[0], `${subject} ${obstacle[1]}`);
  if (verdict < 0 || (where !== path && failure !== undefined)) return keeps("error", failure ?? errnoText(-verdict));
  if (where !== path) return keeps("symlink", "it is reached through a symbolic link, which cleaning does not follow");
  if (verdict === Verdict.removed) {
    const counted = status.type === "directory" ? reach.age.directoryTimes : reach.age.fileTimes;
    const { text, isPlural } = describeTimes(counted, status);
    return { removes: true, cause: "old", reason: `${text} ${isPlural ? "are" : "is"} older than ${age}` };
  }
  const { text, isPlural } = describeTimes(verdict, status);
  return keeps("recent", `${text} ${isPlural ? "keep" : "keeps"} it, being within ${age}`);
}

/** `above` is nearest first. */
export function predictCleaning(path: string, options: Rooted & { rules: RuleSet; above: Above[] }): Prediction {
  const { rules, above, root } = options;
  using entry = ignoring([ENOENT, ENOTDIR], () => resolvePath(path, { root, follow: false }));
  if (entry === undefined) return { removes: false, cause: "missing", reason: "it does not exist" };
  const question = { status: entry.status, root, exclusions: Exclusions.of(rules.all()) };
  const predictions = above.flatMap((reach) => {
    const age = rules.cleaningAge(reach.rule);
    return age === undefined ? [] : { ...predictOne({ ...reach, age }, question), origin: reach.rule.origin };
  });
  const unreached = { removes: false, cause: "no-age", reason: "no directory above it has a line with an age" };
  const telling = predictions.find(({ removes }) => removes) ?? predictions.find(({ cause }) => cause !== "symlink");
  return telling ?? predictions[0] ?? unreached;
}
