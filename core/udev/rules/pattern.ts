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

function testOf({ alternatives, hasWildcards }: Pattern, ignoresCase: boolean): (text: string) => boolean {
  const word = alternatives[0];
  if (!hasWildcards && !ignoresCase)
    return alternatives.length === 1 ? (text) => text === word : (text) => alternatives.includes(text);
  const tests = alternatives.map((alternative): ((text: string) => boolean) => {
    if (ignoresCase && hasWildcards) return (text) => matchesPattern(alternative, text, FNM_CASEFOLD);
    if (ignoresCase) return (text) => lowerAscii(alternative) === lowerAscii(text);
    return wildcardTest(alternative.replace(/^\*+$/, "*"));
  });
  if (tests.length === 1) return tests[0] as (text: string) => boolean;
  return (text) => {
    for (let index = 0; index < tests.length; index++) if (tests[index]?.(text)) return true;
    return false;
  };
}

export interface CompiledPattern {
  fits(text: string): boolean;
  isNegated: boolean;
  /** The first character of each alternative; undefined if a text that fits may start with any. */
  initials: string[] | undefined;
}

function compile(expression: Expression): CompiledPattern {
  const pattern = patternOf(expression);
  const initials = pattern.alternatives.map((alternative) => alternative.charAt(0));
  const isOpen = expression.ignoresCase || (pattern.hasWildcards && /[*?[\\]/.test(initials.join("")));
  return {
    fits: testOf(pattern, expression.ignoresCase),
    isNegated: pattern.isNegated,
    initials: isOpen ? undefined : initials,
  };
}

const compiled = new WeakMap<Expression, CompiledPattern>();

export const compilePattern = (expression: Expression): CompiledPattern =>
  compiled.getOrInsertComputed(expression, compile);

export function holdsFor(expression: Expression, text: string): boolean {
  const { fits, isNegated } = compilePattern(expression);
  return fits(text) !== isNegated;
}

/** Whether the comparison holds for the texts that start with `initial`; undefined if that depends on the rest. */
export function outcomeByInitial(expression: Expression, initial: string): boolean | undefined {
  const { initials, isNegated } = compilePattern(expression);
  return initials === undefined || initials.includes(initial) ? undefined : isNegated;
}
