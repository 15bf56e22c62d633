// The text of a rules file: lines of KEY{ATTRIBUTE} OPERATOR "VALUE", set apart by commas (udev(7)).

import { encodeBytes } from "../../../native/bytes.ts";
import { unescapeC, WordError } from "../../text/words.ts";

export type Operator = "==" | "!=" | "=" | "+=" | "-=" | ":=";

export interface Expression {
  key: string;
  attribute: string | undefined;
  operator: Operator;
  value: string;
  ignoresCase: boolean;
  /** It counts as part of the rule, but does nothing. */
  isInert?: boolean;
}

export type Severity = "error" | "warning" | "style";

export type Report = (severity: Severity, message: string) => void;

/** Makes udevd drop the whole line. */
export class RuleError extends Error {}

export interface SourceLine {
  /** Of its last part, if it was continued. */
  number: number;
  text: string;
  /** Why udevd would not read it. */
  fault?: string;
}

export const LONGEST_LINE = 16 * 1024 - 1;
const KEY = /((?:[^ \t\n\r={+\-!:]|[+\-!:](?!=))*)(?:\{([^}]*)\})?[ \t\n\r]*([=!+\-:]?=)[ \t\n\r]*/y;
const PLAIN_VALUE = /(i?)"((?:\\"|\\(?!")|[^"\\])*)"/y;
const ESCAPED_VALUE = /(ei?|ie)"((?:\\.|[^"\\])*)"/sy;
const DELIMITER = /[ \t\n\r,]*/y;

export function isTooLong(line: string): boolean {
  return line.length > LONGEST_LINE / 3 && encodeBytes(line).length > LONGEST_LINE;
}

/** Joins continued lines and leaves out comments and blank lines. */
export function* logicalLines(lines: readonly string[]): Generator<SourceLine> {
  let pending: string | undefined;
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] as string;
    const part = line[0] === " " || line[0] === "\t" ? line.replace(/^[ \t]+/, "") : line;
    if (part.startsWith("#")) continue;
    const text = (pending ?? "") + part;
    pending = part.endsWith("\\") ? text.slice(0, -1).slice(0, LONGEST_LINE + 1) : undefined;
    if (pending !== undefined || text === "") continue;
    const number = index + 1;
    yield isTooLong(text) ? { number, text, fault: `the line is longer than ${LONGEST_LINE} bytes` } : { number, text };
  }
  if (pending !== undefined) yield { number: lines.length, text: "", fault: "the file ends after a backslash" };
}

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

function checkDelimiter(delimiter: string, place: "first" | "between" | "last", report: Report): void {
  if (delimiter === (place === "between" ? ", " : "")) return;
  const commas = delimiter.split(",").length - 1;
  if (place !== "between") {
    if (commas > 0) report("style", `the line ${place === "first" ? "starts" : "ends"} with a comma`);
    return;
  }
  if (commas === 0) report("style", "a comma is missing between two keys");
  if (commas > 1) report("style", "there is more than one comma between two keys");
  if (commas > 0 && !delimiter.startsWith(",")) report("style", "there is white space before a comma");
  if (!/[ \t]$/.test(delimiter)) report("style", "white space is missing between two keys");
}

function unquote(body: string, key: string, { isEscaped }: { isEscaped: boolean }): string {
  try {
    return isEscaped ? unescapeC(body) : body.replaceAll('\\"', '"');
  } catch (error) {
    throw error instanceof WordError ? new RuleError(`in the value of ${key}, ${error.message}`) : error;
  }
}

function describeJunk(rest: string): string {
  if (rest.startsWith("#")) return "a comment must be on a line of its own";
  return `expected a key and an operator at '${rest.slice(0, 30)}'`;
}

/** Reports matters of style on the way, and throws a RuleError where the text makes no sense. */
export function* expressionsOf(text: string, report: Report): Generator<Expression> {
  if (text.includes("\0")) throw new RuleError("the line holds a NUL byte");
  for (let at = 0; ; ) {
    const delimiter = matchAt(DELIMITER, text, at)?.[0] ?? "";
    const start = at + delimiter.length;
    checkDelimiter(delimiter, at === 0 ? "first" : start === text.length ? "last" : "between", report);
    if (start === text.length) return;
    // Taking a match apart by destructuring is slow before the JIT has come, as when the daemon starts.
    const head = matchAt(KEY, text, start);
    if (head === null) throw new RuleError(describeJunk(text.slice(start)));
    const key = head[1] as string;
    at = start + head[0].length;
    const quoted = matchAt(PLAIN_VALUE, text, at) ?? matchAt(ESCAPED_VALUE, text, at);
    if (quoted === null) throw new RuleError(`the value of ${key} must be between two plain double quotes`);
    at += quoted[0].length;
    const prefix = quoted[1] as string;
    const value = unquote(quoted[2] as string, key, { isEscaped: prefix.includes("e") });
    yield { key, attribute: head[2], operator: head[3] as Operator, value, ignoresCase: prefix.includes("i") };
  }
}
