// Checks of the value of an expression whose key and operator are in order.

import { findGroup, findUser } from "../../../native/libc/users.ts";
import { parseInteger } from "../../text/integer.ts";
import { parseLogLevel } from "../../text/log-level.ts";
import { builtinName } from "../builtins/names.ts";
import { checkTemplate, isMatch, isProbe } from "./keys.ts";
import { type Expression, type Report, RuleError } from "./syntax.ts";

/** When the names of users and groups are looked up: as the rules are read, for each event, or not at all. */
export const NAME_RESOLUTIONS = ["early", "late", "never"] as const;
export type NameResolution = (typeof NAME_RESOLUTIONS)[number];

const KERNEL_PROPERTIES =
  "ACTION DEVLINKS DEVNAME DEVPATH DEVTYPE DRIVER IFINDEX MAJOR MINOR SEQNUM SUBSYSTEM TAGS".split(" ");
const FLAG_OPTIONS = /^(string_escape=(none|replace)|db_persist|watch|nowatch)$|^static_node=/;

/** Neither a rule nor a .link file may change these. */
export const isKernelProperty = (name: string): boolean => KERNEL_PROPERTIES.includes(name);

export function parseMode(text: string): number | undefined {
  const mode = /^[ \t]*[0-7]+$/.test(text) ? Number.parseInt(text, 8) : undefined;
  return mode !== undefined && mode <= 0o7777 ? mode : undefined;
}

export function parsePriority(text: string): number | undefined {
  return parseInteger(text, { min: -(2 ** 31), max: 2 ** 31 - 1 });
}

export function numericId(text: string): number | undefined {
  const id = /^(0|[1-9]\d*)$/.test(text) ? Number(text) : undefined;
  return id !== undefined && id < 2 ** 32 - 1 && id !== 65535 ? id : undefined;
}

/** The ID for the value of OWNER or GROUP. */
export function accountId(key: string, name: string): number | undefined {
  if (name === "root") return 0;
  return numericId(name) ?? (key === "OWNER" ? findUser(name)?.uid : findGroup(name)?.gid);
}

function checkOption(value: string, report: Report): boolean {
  const [, name, setting = ""] = /^(link_priority|log_level)=(.*)$/s.exec(value) ?? [];
  if (name === "link_priority" && parsePriority(setting) === undefined) {
    throw new RuleError(`link_priority must be a number, not '${setting}'`);
  }
  if (name === "log_level" && setting !== "reset" && parseLogLevel(setting) === undefined) {
    throw new RuleError(`log_level must be a level such as debug, or reset, not '${setting}'`);
  }
  if (name !== undefined || FLAG_OPTIONS.test(value)) return true;
  report("warning", `'${value}' is not an option${value.includes(",") ? "; give each its own OPTIONS key" : ""}`);
  return false;
}

/** An account that is looked up now is replaced by its ID, or by nothing if there is none. */
function checkAccount(expression: Expression, names: NameResolution, report: Report): Expression {
  const { key, value } = expression;
  if (numericId(value) !== undefined) return expression;
  if (names !== "early" || /^\[|[$%]/.test(value)) {
    if (value === "") report("error", `the value of ${key} is empty`);
    checkTemplate(value, `the value of ${key}`, report);
    return names === "never" ? { ...expression, isInert: true } : expression;
  }
  const id = accountId(key, value);
  if (id === undefined) report("error", `there is no ${key === "OWNER" ? "user" : "group"} '${value}'`);
  return { ...expression, value: String(id ?? ""), isInert: id === undefined };
}

function checkMatch({ key, attribute = "", value }: Expression, report: Report): void {
  if (key === "SUBSYSTEM" && (value === "bus" || value === "class")) {
    report("warning", `the subsystem '${value}' is now called 'subsystem'`);
  }
  if (key === "ATTRS" && attribute.startsWith("device/")) {
    report("warning", "the link 'device' may leave the kernel; ATTRS searches the parents by itself");
  }
  if (key === "ATTRS" && attribute.includes("../")) {
    report("warning", "'../' depends on the layout of sysfs; ATTRS searches the parents by itself");
  }
  if (key === "TEST" && attribute !== "" && parseMode(attribute) === undefined) {
    throw new RuleError(`TEST takes an octal mode in braces, not '${attribute}'`);
  }
  if (key === "IMPORT" && attribute === "builtin" && builtinName(value) === undefined) {
    throw new RuleError(`'${value}' is not a builtin`);
  }
}

/** The expression that udevd would keep, if any. Throws a RuleError if it would drop the line. */
export function checkValue(expression: Expression, names: NameResolution, report: Report): Expression | undefined {
  const { key, attribute = "", value } = expression;
  if (isMatch(expression) && !isProbe(expression)) {
    checkMatch(expression, report);
    return expression;
  }
  if (key === "OPTIONS") return checkOption(value, report) ? expression : undefined;
  if (key === "OWNER" || key === "GROUP") return checkAccount(expression, names, report);
  if (key === "NAME" && value === "%k") throw new RuleError('NAME="%k" changes nothing');
  if (key === "NAME" && value === "") throw new RuleError('NAME="" cannot remove an interface');
  if (key === "ENV" && isKernelProperty(attribute)) {
    throw new RuleError(`the property ${attribute} cannot be set`);
  }
  if (value === "" && /^(TEST|PROGRAM|IMPORT|MODE|TAG|RUN|SECLABEL)$/.test(key))
    report("error", `the value of ${key} is empty`);
  checkTemplate(value, `the value of ${key}`, report);
  checkMatch(expression, report);
  if (key === "RUN" && attribute === "builtin" && builtinName(value) === undefined) {
    throw new RuleError(`'${value}' is not a builtin`);
  }
  return expression;
}
