// Runs the rules for one event: the one implementation behind udevd and `udevadm test`.

import { Failure } from "../../../native/failure.ts";
import type { Rule } from "../rules/parse.ts";
import { assign } from "./assign.ts";
import type { RuleEvent } from "./event.ts";
import type { Check } from "./match.ts";
import { probeHolds } from "./probes.ts";
import type { PreparedRule, RuleSet } from "./rule-set.ts";
import { type Steps, Unread, withAttributes } from "./tasks.ts";

function describe({ assignments, goto }: Rule): string {
  const texts = assignments.map(
    ({ key, attribute, operator, value }) => `${key}${attribute ? `{${attribute}}` : ""}${operator}"${value}"`,
  );
  return [...texts, ...(goto === undefined ? [] : [`GOTO="${goto}"`])].join(", ") || "applies";
}

function allHold(event: RuleEvent, checks: readonly Check[]): boolean {
  for (let index = 0; index < checks.length; index++) if (!(checks[index] as Check)(event, event.device)) return false;
  return true;
}

/** For a rule whose comparisons hold; false if one of its probes does not. */
function* applyRule(event: RuleEvent, { rule, origin, probes, results }: PreparedRule): Steps<boolean> {
  event.origin = origin;
  event.escaping = undefined;
  for (const expression of probes) if (!(yield* probeHolds(event, expression))) return false;
  if (!allHold(event, results)) return false;
  if (event.isTraced) event.note(describe(rule));
  for (const expression of rule.assignments) {
    const task = yield* withAttributes(() => assign(event, expression));
    try {
      if (task) yield task;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      event.warn(error.message);
    }
  }
  return true;
}

/** Where an event stands in the rules. */
interface Position {
  index: number;
  readonly next: (index: number) => number;
}

/** Moves to the next rule whose comparisons hold, and follows plain jumps. Most of the time goes here: no generator. */
function seek(event: RuleEvent, rules: RuleSet, position: Position): PreparedRule | Unread | undefined {
  try {
    for (;;) {
      position.index = position.next(position.index);
      const rule = rules.at(position.index);
      if (rule === undefined) return undefined;
      if (!allHold(event, rule.comparisons)) position.index++;
      else if (rule.onlyJumps && !event.isTraced) position.index = rule.following;
      else return rule;
    }
  } catch (error) {
    if (error instanceof Unread) return error;
    throw error;
  }
}

export function* applyRules(event: RuleEvent, rules: RuleSet): Steps {
  const position = { index: 0, next: rules.candidatesFor(event) };
  for (let found = seek(event, rules, position); found !== undefined; found = seek(event, rules, position)) {
    if (found instanceof Unread) yield { kind: "read", path: found.path };
    else position.index = (yield* applyRule(event, found)) ? found.following : position.index + 1;
  }
  event.complete();
}
