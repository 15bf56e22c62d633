// Turns a rules file into the rules that udevd would keep, and says what is wrong with the rest.

import { configLines } from "../../text/config-text.ts";
import { builtinName } from "../builtins/names.ts";
import { checkKey, isMatch, rankOf } from "./keys.ts";
import {
  type Expression,
  expressionsOf,
  isTooLong,
  LONGEST_LINE,
  logicalLines,
  type Report,
  RuleError,
  type Severity,
} from "./syntax.ts";
import { checkValue, type NameResolution } from "./values.ts";

export interface Rule {
  line: number;
  /** Each in the order in which they take effect. */
  matches: Expression[];
  assignments: Expression[];
  label: string | undefined;
  goto: string | undefined;
  /** The index, among the file's rules, of the one that `goto` leads to. */
  target: number | undefined;
}

export interface Finding {
  line: number;
  severity: Severity;
  message: string;
}

export interface RulesFile {
  path: string;
  rules: Rule[];
  findings: Finding[];
}

function hasEffect({ matches, assignments, label, goto }: Rule): boolean {
  if (assignments.length > 0 || label !== undefined || goto !== undefined) return true;
  return matches.some(({ key }) => key === "PROGRAM" || key === "IMPORT");
}

function addExpression(rule: Rule, expression: Expression, names: NameResolution, report: Report): void {
  const { key, attribute, value } = expression;
  if (key === "LABEL") {
    if (rule.label !== undefined) report("warning", `of two LABEL keys, "${rule.label}" is dropped`);
    rule.label = value;
  } else if (key === "GOTO") {
    if (rule.goto !== undefined) report("warning", `of two GOTO keys, "${value}" is dropped`);
    rule.goto ??= value;
  } else {
    const kept = checkValue(expression, names, report);
    if (kept === undefined) return;
    const isBuiltin = key === "IMPORT" && attribute === "program" && builtinName(value) !== undefined;
    const list = isMatch(expression) ? rule.matches : rule.assignments;
    list.push(isBuiltin ? { ...kept, attribute: "builtin" } : kept);
  }
}

const byRank = (a: Expression, b: Expression): number => rankOf(a) - rankOf(b);

function parseRule(text: string, line: number, names: NameResolution, report: Report): Rule | undefined {
  const rule: Rule = { line, matches: [], assignments: [], label: undefined, goto: undefined, target: undefined };
  for (const expression of expressionsOf(text, report))
    addExpression(rule, checkKey(expression, report), names, report);
  if (!hasEffect(rule)) {
    report("warning", "the line only compares, and so does nothing");
    return undefined;
  }
  const keys = rule.matches.map(({ key }) => key);
  if (keys.includes("RESULT") && keys.indexOf("RESULT") < keys.lastIndexOf("PROGRAM")) {
    report("warning", "RESULT is written before a PROGRAM, but is compared after it");
  }
  if (rule.matches.length > 1) rule.matches.sort(byRank);
  if (rule.assignments.length > 1) rule.assignments.sort(byRank);
  return rule;
}

function resolveJumps({ rules, findings }: RulesFile): void {
  const nextLabels = new Map<string, number>();
  for (let index = rules.length - 1; index >= 0; index--) {
    const rule = rules[index] as Rule;
    const { line, label, goto } = rule;
    rule.target = goto === undefined ? undefined : nextLabels.get(goto);
    if (goto !== undefined && rule.target === undefined) {
      findings.push({ line, severity: "error", message: `no LABEL="${goto}" follows in this file` });
      rule.goto = undefined;
      if (!hasEffect(rule)) {
        findings.push({ line, severity: "warning", message: "without its GOTO the line does nothing" });
        rule.matches = [];
      }
    }
    if (label !== undefined) nextLabels.set(label, index);
  }
}

/** udevd takes the bytes as they are, so such a file is read here as it was meant, but does not pass. */
function encodingFault(bytes: Buffer): string | undefined {
  if (bytes.subarray(0, 3).equals(Buffer.from("\ufeff")))
    return "udevd cannot read past the byte-order mark in this line";
  const isUtf16 = /^(\xff\xfe|\xfe\xff|[^\0]\0[^\0]\0|\0[^\0]\0[^\0])/.test(bytes.toString("latin1", 0, 4));
  return isUtf16 ? "udevd cannot read UTF-16" : undefined;
}

export function parseRules(bytes: Buffer, path: string, names: NameResolution): RulesFile {
  const file: RulesFile = { path, rules: [], findings: [] };
  const encoding = encodingFault(bytes);
  if (encoding !== undefined) {
    file.findings.push({ line: 1, severity: "error", message: `${encoding}; save the file as plain UTF-8` });
  }
  const lines = configLines(bytes, path);
  const overlong = lines.findIndex(isTooLong);
  if (overlong >= 0) {
    const message = `the line is longer than ${LONGEST_LINE} bytes; the whole file is dropped`;
    file.findings.push({ line: overlong + 1, severity: "error", message });
    return file;
  }
  for (const { number: line, text, fault } of logicalLines(lines)) {
    const report: Report = (severity, message) => file.findings.push({ line, severity, message });
    try {
      if (fault !== undefined) throw new RuleError(fault);
      const rule = parseRule(text, line, names, report);
      if (rule !== undefined) file.rules.push(rule);
    } catch (error) {
      if (!(error instanceof RuleError)) throw error;
      report("error", `${error.message}; the rule is dropped`);
    }
  }
  resolveJumps(file);
  return file;
}
