// The comparison operators of conditions, and of `systemd-analyze compare-versions`.

import { Failure } from "../../native/failure.ts";
import { matchesPattern } from "../../native/libc/fnmatch.ts";
import { compareVersions } from "../text/version.ts";
import { firstWord } from "../text/words.ts";

const OPERATOR = /^(!?\$=|<>|[<>=!]=|[<>=])/;

/** `operator` is undefined if `text` starts with none. */
export function splitOperator(text: string): { operator: string | undefined; rest: string } {
  const operator = OPERATOR.exec(text)?.[0];
  return { operator, rest: text.slice(operator?.length) };
}

/** Whether the sign of `order` is one that `operator` allows; "=" and "!=" are the same as "==" and "<>". */
export function fitsOrder(order: number, operator: string): boolean {
  return (operator === "!=" ? "<>" : operator).includes(order < 0 ? "<" : order > 0 ? ">" : "=");
}

/** "$=" matches a pattern, "=" compares text, and the rest compare versions. */
export function compareText(actual: string, { operator, wanted }: { operator: string; wanted: string }): boolean {
  if (operator.endsWith("$=")) return matchesPattern(wanted, actual) === (operator === "$=");
  if (operator === "=" || operator === "!=") return (actual === wanted) === (operator === "=");
  return fitsOrder(compareVersions(actual, wanted), operator);
}

/** Whether `actual` satisfies each comparison in `text`, such as ">= 6.1 <7", or a bare pattern. */
export function satisfiesAll(actual: string, text: string): boolean {
  for (let next = firstWord(text), isFirst = true; next !== undefined; next = firstWord(next.rest), isFirst = false) {
    const { operator, rest } = splitOperator(next.word.trim());
    let wanted = rest.trimStart();
    if (wanted === "") {
      // Only the first operator may stand apart from its value.
      next = isFirst ? firstWord(next.rest, { quotes: false }) : undefined;
      if (next === undefined) throw new Failure("expected a version, directly after its operator");
      wanted = next.word;
    }
    if (!compareText(actual, { operator: operator ?? "$=", wanted })) return false;
  }
  return true;
}

/** A test of "[OPERATOR] AMOUNT"; without an operator, of at least that amount. */
export function compareAmount(
  actual: number,
  { text, parse }: { text: string; parse(text: string): number | undefined },
): boolean {
  const { operator = ">=", rest } = splitOperator(text);
  const wanted = operator.includes("$") ? undefined : parse(rest);
  if (wanted === undefined) throw new Failure("expected an amount, after an operator such as >= if need be");
  return fitsOrder(actual - wanted, operator);
}
