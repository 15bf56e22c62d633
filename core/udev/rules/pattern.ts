// The value of a comparison: shell patterns, set apart by "|".

import { FNM_CASEFOLD } from "../../../native/libc/abi.ts";
import { matchesPattern } from "../../../native/libc/fnmatch.ts";
import { remembering } from "../../text/remembered.ts";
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

const lowerAscii = (text: string): string => text.replace(/[A-Z]/g, (upper) => upper.toLowerCase());

/** Most texts differ from a pattern before its first wildcard, which spares the call of fnmatch(3). */
export const wildcardTest = remembering((pattern): ((text: string) => boolean) => {
  const start = pattern.replace(/[*?[\\].*/s, "");
  const rest = pattern.slice(start.length);
  if (rest === "") return (text) => text === pattern;
  if (rest === "*") return (text) => text.startsWith(start);
  const end = /^\*[^*?[\\]+$/.test(pattern) ? pattern.slice(1) : undefined;
  if (end !== undefined) return (text) => text.endsWith(end);
  return (text) => text !== "" && text.startsWith(start) && matchesPattern(pattern, text);
});

export function compilePattern(expression: Expression): { fits(text: string): boolean; isNegated: boolean } {
  const { alternatives, hasWildcards, isNegated } = patternOf(expression);
  if (!hasWildcards && !expression.ignoresCase)
    return { fits: Set.prototype.has.bind(new Set(alternatives)), isNegated };
  const tests = alternatives.map((alternative): ((text: string) => boolean) => {
    if (expression.ignoresCase && hasWildcards) return (text) => matchesPattern(alternative, text, FNM_CASEFOLD);
    if (expression.ignoresCase) return (text) => lowerAscii(alternative) === lowerAscii(text);
    return wildcardTest(alternative.replace(/^\*+$/, "*"));
  });
  const [only, second] = tests;
  if (only !== undefined && second === undefined) return { fits: only, isNegated };
  return {
    fits(text) {
      for (let index = 0; index < tests.length; index++) if (tests[index]?.(text)) return true;
      return false;
    },
    isNegated,
  };
}
