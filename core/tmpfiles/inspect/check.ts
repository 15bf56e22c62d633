// --check: how the tree differs from what the configuration describes.

import { ACL_OTHER, ACL_USER_OBJ } from "../../../native/acl/abi.ts";
import { ELOOP, ENOENT, ENOTDIR } from "../../../native/libc/abi.ts";
import { type DeviceNumber, type FileStatus, ignoring, readLink } from "../../../native/libc/mod.ts";
import { resolvePath, type Step } from "../../fs/resolve.ts";
import { forEachAdjusted } from "../apply/adjust.ts";
import { lacksTarget } from "../apply/create.ts";
import { wantedPermissions } from "../apply/permissions.ts";
import { changesExisting, formatMode, type Origin, type Rule } from "../config/rule.ts";
import type { RuleSet } from "../config/rule-set.ts";
import { type Environment, Task } from "../task.ts";

export interface Difference {
  /** As seen from inside the root. */
  path: string;
  property: "type" | "mode" | "user" | "group" | "target" | "device";
  expected: string;
  /** For the type, "missing" if there is no file. */
  actual: string;
  origin: Origin;
}

type Subject = { path: string; status: FileStatus };

const formatDevice = ({ major, minor }: DeviceNumber): string => `${major}:${minor}`;

class Findings {
  /** By file and property, so that the last line to set a property is the one that counts. */
  readonly differences = new Map<string, Difference>();

  #key({ status }: Subject, property: string): string {
    return `${formatDevice(status.device)}:${status.inode}:${property}`;
  }

  compare(subject: Subject, finding: Omit<Difference, "path">): void {
    const key = this.#key(subject, finding.property);
    if (finding.expected === finding.actual) this.differences.delete(key);
    else this.differences.set(key, { path: subject.path, ...finding });
  }

  comparePermissions(subject: Subject, rule: Rule): void {
    const { status } = subject;
    const { origin } = rule;
    const { mode, uid, gid } = wantedPermissions(rule, { status, isNew: false });
    if (mode !== undefined) {
      this.compare(subject, { property: "mode", expected: formatMode(mode), actual: formatMode(status.mode), origin });
    }
    if (uid !== undefined)
      this.compare(subject, { property: "user", expected: `${uid}`, actual: `${status.uid}`, origin });
    if (gid !== undefined)
      this.compare(subject, { property: "group", expected: `${gid}`, actual: `${status.gid}`, origin });
  }

  /** An access ACL decides some of the mode's bits, whatever an earlier line said. */
  yieldToAcl(subject: Subject, { argument }: Rule): void {
    const earlier = this.differences.get(this.#key(subject, "mode"));
    if (earlier === undefined) return;
    const bitsOf = (tag: number): number => (tag === ACL_USER_OBJ ? 0o700 : tag === ACL_OTHER ? 0o007 : 0o070);
    const decided = (argument.acl?.access ?? []).reduce((bits, { tag }) => bits | bitsOf(tag), 0);
    const expected = (Number.parseInt(earlier.expected, 8) & ~decided) | (subject.status.mode & decided);
    this.compare(subject, { ...earlier, expected: formatMode(expected) });
  }
}

function checkCreated({ rule, root }: Task, findings: Findings): void {
  const { path, origin, argument } = rule;
  if (lacksTarget(rule, { root })) return;
  using source = rule.type.creates === "source" ? resolvePath(argument.text ?? "", { root, follow: false }) : undefined;
  const expected = source?.status.type ?? `${rule.type.creates}`;
  using entry = ignoring([ENOENT, ENOTDIR, ELOOP], () => resolvePath(path, { root, follow: false }));
  if (entry?.status.type !== expected) {
    const actual = entry?.status.type ?? "missing";
    findings.differences.set(path, { path, property: "type", expected, actual, origin });
    return;
  }
  const subject = { path, status: entry.status };
  if (rule.letter === "L") {
    const actual = readLink("", { at: entry.file });
    findings.compare(subject, { property: "target", expected: argument.text ?? "", actual, origin });
  }
  if (argument.device !== undefined) {
    const actual = formatDevice(entry.status.node);
    findings.compare(subject, { property: "device", expected: formatDevice(argument.device), actual, origin });
  }
  findings.comparePermissions(subject, rule);
}

function checkAdjusted(task: Task, findings: Findings): void {
  const { rule } = task;
  const isAcl = rule.type.argument === "acl";
  const setsPermissions = rule.type.argument === undefined || rule.letter === "w";
  if (!isAcl && !(setsPermissions && (rule.mode || rule.user || rule.group))) return;
  forEachAdjusted(task, ({ status }: Step, path) => {
    if (isAcl) findings.yieldToAcl({ path, status }, rule);
    else if (rule.letter !== "e" || status.type === "directory") findings.comparePermissions({ path, status }, rule);
  });
}

/** `isComplete` is false if some path could not be examined. */
export function findDifferences(rules: RuleSet, environment: Environment) {
  const findings = new Findings();
  const tasks = rules.outsideIn().map((rule) => new Task(rule, environment));
  for (const task of tasks) {
    if (task.rule.type.creates) task.attempt(() => checkCreated(task, findings));
    else if (changesExisting(task.rule)) task.attempt(() => checkAdjusted(task, findings));
  }
  return { differences: [...findings.differences.values()], isComplete: !tasks.some(({ failed }) => failed) };
}
