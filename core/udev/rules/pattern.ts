// The value of a comparison: shell patterns, set apart by "|".

import { FNM_CASEFOLD } from "../../../native/libc/abi.ts";
import { matchesPattern } from "../../../native/libc/fnmatch.ts";
import type { Expression } from "./syntax.ts";

export interface Pattern {
  alternatives: string[];
  /** Without a wildcard anywhere, a backslash is an ordinary character. */
  hasWildcards: boolean;
  isNegated: boolean;
}

/** The three names that a bus or class itself has had as its subsystem all fit each other. */
export function isBusComparison({ key, value }: Expression): boolean {
  return key === "SUBSYSTEM" && /^(subsystem|bus|class)$/.test(value);
}

export function patternOf(expression: Expression): Pattern {
  const { operator, value } = expression;
  const isNegated = operator === "!=";
  if (value === "?*") return { alternatives: [""], hasWildcards: false, isNegated: !isNegated };
  const alternatives = (isBusComparison(expression) ? "subsystem|bus|class" : value).split("|");
  return { alternatives, hasWildcards: /[*?[]/.test(value), isNegated };
}

/** Whether the comparison holds, given the values that its key has: "==" if one fits, "!=" if none does. */
export function holdsFor(expression: Expression, values: Iterable<string | undefined>): boolean {
  const { alternatives, hasWildcards, isNegated } = patternOf(expression);
  const { ignoresCase } = expression;
  const fold = (text: string): string => (ignoresCase ? text.replace(/[A-Z]/g, (upper) => upper.toLowerCase()) : text);
  const fits = (value = ""): boolean =>
    alternatives.some((alternative) =>
      hasWildcards
        ? matchesPattern(alternative, value, ignoresCase ? FNM_CASEFOLD : 0)
        : fold(alternative) === fold(value),
    );
  return Array.from(values).some(fits) !== isNegated;
}
