// Finds what udevd accepts but nobody can have meant.

import { isMatch, isProbe } from "./keys.ts";
import type { Finding, Rule, RulesFile } from "./parse.ts";
import { isBusComparison, patternOf } from "./pattern.ts";
import type { Expression } from "./syntax.ts";

const isComparison = (expression: Expression): boolean => isMatch(expression) && !isProbe(expression);

/** The operator and the value, spelled so that expressions that mean the same are equal. */
function meaning(expression: Expression): { operator: string; value: string } {
  if (!isComparison(expression)) return expression;
  const { alternatives, isNegated } = patternOf(expression);
  const value = expression.value === "|" ? "|" : [...new Set(alternatives)].sort().join("|");
  return { operator: isNegated ? "!=" : "==", value };
}

/** Whether no text can fit both of two "==" comparisons, judging by what precedes their wildcards. */
function areDisjoint(a: Expression, b: Expression): boolean {
  const [left, right] = [patternOf(a), patternOf(b)];
  if (left.isNegated || right.isNegated || left.hasWildcards !== right.hasWildcards) return false;
  if ([...left.alternatives, ...right.alternatives].includes("")) return false;
  if ([a, b].some(isBusComparison)) return false;
  const start = (alternative: string): string => alternative.replace(/[*?[].*/s, "");
  const overlap = (one: string, other: string): boolean =>
    left.hasWildcards ? start(one).startsWith(start(other)) || start(other).startsWith(start(one)) : one === other;
  return !left.alternatives.some((one) => right.alternatives.some((other) => overlap(one, other)));
}

function relation(a: Expression, b: Expression): "repeats" | "contradicts" | undefined {
  if (a.key !== b.key || a.attribute !== b.attribute || isMatch(a) !== isMatch(b)) return undefined;
  if (a.ignoresCase !== b.ignoresCase) return undefined;
  const [left, right] = [meaning(a), meaning(b)];
  if (left.value === right.value && left.operator === right.operator) return "repeats";
  if (left.value === right.value) return isMatch(a) ? "contradicts" : undefined;
  return isComparison(a) && !a.key.startsWith("ATTR") && areDisjoint(a, b) ? "contradicts" : undefined;
}

function lintRule({ line, matches, assignments }: Rule): Finding[] {
  const expressions = [...matches, ...assignments];
  const findings = new Map<string, Finding>();
  for (const [index, a] of expressions.entries()) {
    for (const b of expressions.slice(index + 1)) {
      const kind = relation(a, b);
      if (kind === "repeats") findings.set(kind, { line, severity: "warning", message: `${a.key} is there twice` });
      if (kind !== "contradicts") continue;
      findings.set(kind, { line, severity: "error", message: `two ${a.key} keys contradict: the rule never applies` });
    }
  }
  return [...findings.values()];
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
