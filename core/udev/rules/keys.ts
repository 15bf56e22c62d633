// What each key of udev(7) accepts, and the order in which a rule's keys take effect.

import { type Expression, type Operator, type Report, RuleError } from "./syntax.ts";
import { hasSubstitutions, parseTemplate } from "./template.ts";

interface KeyRules {
  /** In braces after the key: never by default; "needed"; "optional"; or one of a list, where "" is none. */
  attribute?: "needed" | "optional" | readonly string[];
  operators: readonly Operator[];
  /** Taken as "=", with a warning. */
  tolerated?: readonly Operator[];
  /** It does something and is true if that succeeds; "=" means "==". */
  isProbe?: boolean;
  hasTemplateAttribute?: boolean;
}

const MATCH = ["==", "!="] as const;
const PLAIN: KeyRules = { operators: MATCH };
const PERMISSION: KeyRules = { operators: ["=", ":="], tolerated: ["+="] };
const KERNEL_FILE: KeyRules = {
  attribute: "needed",
  operators: [...MATCH, "="],
  tolerated: ["+=", ":="],
  hasTemplateAttribute: true,
};
const PROBE: KeyRules = { operators: [...MATCH, "=", "+=", ":="], isProbe: true };

const IMPORT_SOURCES = ["file", "program", "builtin", "db", "cmdline", "parent"];

/** In the order in which they are matched. */
const KEYS = new Map<string, KeyRules>([
  ["ACTION", PLAIN],
  ["DEVPATH", PLAIN],
  ["KERNEL", PLAIN],
  ["SYMLINK", { operators: [...MATCH, "=", "+=", "-=", ":="] }],
  ["NAME", { operators: [...MATCH, "=", ":="], tolerated: ["+="] }],
  ["ENV", { attribute: "needed", operators: [...MATCH, "=", "+="], tolerated: [":="] }],
  ["CONST", { attribute: ["arch", "virt"], operators: MATCH }],
  ["TAG", { operators: [...MATCH, "=", "+=", "-="], tolerated: [":="] }],
  ["SUBSYSTEM", PLAIN],
  ["DRIVER", PLAIN],
  ["ATTR", KERNEL_FILE],
  ["SYSCTL", KERNEL_FILE],
  ["KERNELS", PLAIN],
  ["SUBSYSTEMS", PLAIN],
  ["DRIVERS", PLAIN],
  ["ATTRS", { attribute: "needed", operators: MATCH, hasTemplateAttribute: true }],
  ["TAGS", PLAIN],
  ["TEST", { attribute: "optional", operators: MATCH, isProbe: true }],
  ["PROGRAM", PROBE],
  ["IMPORT", { ...PROBE, attribute: IMPORT_SOURCES }],
  ["RESULT", PLAIN],
  ["OPTIONS", { operators: ["=", "+=", ":="] }],
  ["OWNER", PERMISSION],
  ["GROUP", PERMISSION],
  ["MODE", PERMISSION],
  ["SECLABEL", { attribute: "needed", operators: ["=", "+="], tolerated: [":="] }],
  ["RUN", { attribute: ["", "program", "builtin"], operators: ["=", "+=", ":="] }],
  ["GOTO", { operators: ["="] }],
  ["LABEL", { operators: ["="] }],
]);

const MATCH_ORDER = [...KEYS.keys()];
const ASSIGNMENT_ORDER = "OPTIONS OWNER GROUP MODE TAG SECLABEL ENV NAME SYMLINK ATTR SYSCTL RUN".split(" ");

export const isMatch = ({ operator }: Expression): boolean => operator === "==" || operator === "!=";
export const isProbe = ({ key }: Expression): boolean => KEYS.get(key)?.isProbe === true;

/** Expressions take effect by rising rank, however they are written. */
export function rankOf(expression: Expression): number {
  const { key, attribute = "" } = expression;
  const detail =
    key === "IMPORT" ? IMPORT_SOURCES.indexOf(attribute) : Number(key === "RUN" && attribute !== "builtin");
  return (isMatch(expression) ? MATCH_ORDER : ASSIGNMENT_ORDER).indexOf(key) * IMPORT_SOURCES.length + detail;
}

function checkAttribute({ key, attribute }: Expression, { attribute: wanted }: KeyRules): void {
  if (wanted === undefined && attribute !== undefined) throw new RuleError(`${key} takes nothing in braces`);
  if (wanted === "needed" && !attribute) throw new RuleError(`${key} needs a name in braces`);
  if (typeof wanted === "object" && (attribute === "" || !wanted.includes(attribute ?? ""))) {
    throw new RuleError(`${key} takes one of these in braces: ${wanted.filter(Boolean).join(", ")}`);
  }
}

export function checkTemplate(text: string, what: string, report: Report): void {
  const fault = hasSubstitutions(text) ? parseTemplate(text).fault : undefined;
  if (fault !== undefined) report("error", `in ${what}, ${fault}`);
}

/** Checks the key, its braces and its operator. Returns the expression with the operator that takes effect. */
export function checkKey(expression: Expression, report: Report): Expression {
  const { key, attribute = "", operator, ignoresCase } = expression;
  const rules = KEYS.get(key);
  if (ignoresCase && (!isMatch(expression) || rules?.isProbe)) {
    throw new RuleError(`the prefix i is only for comparisons, not for ${key}${operator}`);
  }
  if (rules === undefined) throw new RuleError(`'${key}' is not a key`);
  checkAttribute(expression, rules);
  if (rules.hasTemplateAttribute) checkTemplate(attribute, `the braces of ${key}`, report);
  if (rules.operators.includes(operator)) {
    return rules.isProbe && operator !== "!=" ? { ...expression, operator: "==" } : expression;
  }
  const problem = `${key} does not take ${operator}, only ${rules.operators.join(" ")}`;
  if (!rules.tolerated?.includes(operator)) throw new RuleError(problem);
  report("warning", `${problem}; udevd reads it as =`);
  return { ...expression, operator: "=" };
}
