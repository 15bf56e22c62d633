// Runs the rules for one event: the one implementation behind udevd and `udevadm test`.

import { Failure } from "../../../native/failure.ts";
import type { Rule } from "../rules/parse.ts";
import type { Expression } from "../rules/syntax.ts";
import { assign } from "./assign.ts";
import type { RuleEvent } from "./event.ts";
import type { Check } from "./match.ts";
import { noteFailure, type PendingProbe, probe } from "./probes.ts";
import type { PreparedRule, Route, RuleSet } from "./rule-set.ts";
import { type Steps, type Task, Unread } from "./tasks.ts";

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

/** A task, and what follows from its end. */
interface Wait {
  task: Task;
  succeed?(output: string): void;
  fail?(failure: Failure): void;
}

/** Where an event stands in the rules. Most events never wait, and generators would take much of their time. */
class Walk {
  readonly #route: Route;
  #index = 0;
  /** The rule whose comparisons hold, and how many of its probes and then assignments are done. */
  #rule: PreparedRule | undefined;
  #step = 0;
  /** Of the probe that was waited for. */
  #outcome: boolean | undefined;

  constructor(
    readonly event: RuleEvent,
    rules: RuleSet,
  ) {
    this.#route = rules.routeOf(event);
  }

  /** Undefined at the end. */
  proceed(): Wait | undefined {
    try {
      for (this.#rule ??= this.#seek(); this.#rule !== undefined; this.#rule = this.#seek()) {
        const outcome = this.#apply(this.#rule);
        if (typeof outcome !== "boolean") return outcome;
        this.#index = outcome ? this.#rule.following : this.#index + 1;
        this.#rule = undefined;
      }
      return undefined;
    } catch (error) {
      if (error instanceof Unread) return { task: { kind: "read", path: error.path } };
      throw error;
    }
  }

  /** Moves to the next rule whose comparisons hold. */
  #seek(): PreparedRule | undefined {
    const { event } = this;
    const route = this.#route;
    const { known } = route;
    const properties = event.plainProperties();
    for (let index = this.#index; ; ) {
      const rule = known[index] === undefined ? route.find(index) : known[index];
      if (!rule) return undefined;
      index = rule.index + 1;
      if (rule.needs !== undefined && properties !== undefined && !properties.has(rule.needs)) continue;
      this.#index = rule.index;
      if (!allHold(event, rule.comparisons)) continue;
      if (rule.onlyJumps && !event.isTraced) index = rule.following;
      else {
        event.origin = rule.origin;
        event.escaping = undefined;
        this.#step = 0;
        return rule;
      }
    }
  }

  /** False if one of its probes does not hold. */
  #apply({ rule, probes, results }: PreparedRule): boolean | Wait {
    const { event } = this;
    for (; this.#step < probes.length; this.#step++) {
      const expression = probes[this.#step] as Expression;
      const outcome = this.#outcome ?? probe(event, expression);
      this.#outcome = undefined;
      if (typeof outcome !== "boolean") return this.#waitFor(outcome, expression);
      if (outcome !== (expression.operator === "==")) return false;
    }
    if (this.#step === probes.length) {
      if (!allHold(event, results)) return false;
      if (event.isTraced) event.note(describe(rule));
      this.#step++;
    }
    while (this.#step <= probes.length + rule.assignments.length) {
      const task = assign(event, rule.assignments[this.#step - probes.length - 1] as Expression);
      this.#step++;
      if (task !== undefined) return { task, fail: ({ message }) => event.warn(message) };
    }
    return true;
  }

  #waitFor({ task, finish }: PendingProbe, { key }: Expression): Wait {
    return {
      task,
      succeed: (output) => {
        this.#outcome = finish(output);
      },
      fail: ({ message }) => {
        this.#outcome = noteFailure(this.event, key, message);
      },
    };
  }
}

export function* applyRules(event: RuleEvent, rules: RuleSet): Steps {
  const walk = new Walk(event, rules);
  for (let wait = walk.proceed(); wait !== undefined; wait = walk.proceed()) {
    try {
      const output = yield wait.task;
      wait.succeed?.(output ?? "");
    } catch (error) {
      if (!(error instanceof Failure) || wait.fail === undefined) throw error;
      wait.fail(error);
    }
  }
  event.complete();
}
