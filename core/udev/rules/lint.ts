// Finds what udevd accepts but nobody can have meant.

import { isMatch, isProbe } from "./keys.ts";
import type { Finding, Rule, RulesFile } from "./parse.ts";
import { isBusComparison, patternOf } from "./pattern.ts";
import type { Expression } from "./syntax.ts";

/** An expression, spelled so that those that mean the same are equal. */
interface Meaning {
  key: string;
  /** Only expressions with the same subject can repeat or contradict each other. */
  subject: string;
  isMatch: boolean;
  operator: string;
  value: string;
  /** For a "==" whose alternatives can be weighed against another's: each up to its first wildcard. */
  starts?: string[];
  hasWildcards?: boolean;
}

function meaningOf(expression: Expression): Meaning {
  const { key, attribute, ignoresCase, operator, value } = expression;
  const subject = JSON.stringify([key, attribute, ignoresCase, isMatch(expression)]);
  const meaning = { key, subject, isMatch: isMatch(expression), operator, value };
  if (!meaning.isMatch || isProbe(expression)) return meaning;
  const { alternatives, isNegated, hasWildcards } = patternOf(expression);
  const isWeighable =
    !isNegated && !alternatives.includes("") && !key.startsWith("ATTR") && !isBusComparison(expression);
  return {
    ...meaning,
    operator: isNegated ? "!=" : "==",
    value: value === "|" ? value : [...new Set(alternatives)].sort().join("|"),
    starts: isWeighable ? alternatives.map((alternative) => alternative.replace(/[*?[].*/s, "")) : undefined,
    hasWildcards,
  };
}

function contradicts(a: Meaning, b: Meaning): boolean {
  if (a.value === b.value) return a.isMatch && a.operator !== b.operator;
  if (a.starts === undefined || b.starts === undefined || a.hasWildcards !== b.hasWildcards) return false;
  const overlap = (one: string, other: string): boolean =>
    a.hasWildcards ? one.startsWith(other) || other.startsWith(one) : one === other;
  return !a.starts.some((one) => b.starts?.some((other) => overlap(one, other)));
}

function lintRule({ line, matches, assignments }: Rule): Finding[] {
  const groups = [...Map.groupBy([...matches, ...assignments].map(meaningOf), ({ subject }) => subject).values()];
  const keyWhere = (holds: (a: Meaning, b: Meaning) => boolean): string | undefined =>
    groups.find((group) => group.some((a, index) => group.slice(index + 1).some((b) => holds(a, b))))?.[0]?.key;
  const repeated = keyWhere((a, b) => a.value === b.value && a.operator === b.operator);
  const contradicted = keyWhere(contradicts);
  const findings: Finding[] = [];
  if (repeated !== undefined) findings.push({ line, severity: "warning", message: `${repeated} is there twice` });
  if (contradicted !== undefined) {
    findings.push({ line, severity: "error", message: `two ${contradicted} keys contradict: the rule never applies` });
  }
  return findings;
}

export function lintRules({ rules }: RulesFile): Finding[] {
  const targets = new Set(rules.map(({ target }) => target));
  return rules.flatMap((rule, index): Finding[] => {
    if (rule.label === undefined || targets.has(index)) return lintRule(rule);
    return [
      { line: rule.line, severity: "style", message: `no GOTO leads to LABEL="${rule.label}"` },
      ...lintRule(rule),
    ];
  });
}
