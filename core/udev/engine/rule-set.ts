// All rules in one row. Each is prepared when an event first reaches it, and which of them an action, a subsystem and
// the first letter of a name rule out is worked out only once.

import { isProbe } from "../rules/keys.ts";
import type { Rule, RulesFile } from "../rules/parse.ts";
import { holdsFor, outcomeByInitial } from "../rules/pattern.ts";
import type { Expression } from "../rules/syntax.ts";
import { isListProperty, type RuleEvent } from "./event.ts";
import { type Check, compileChecks } from "./match.ts";

export interface PreparedRule {
  rule: Rule;
  index: number;
  /** "PATH:LINE". */
  origin: string;
  /** A property without which the comparisons cannot hold. */
  needs: string | undefined;
  /** These three in the order in which they are tried; ACTION and SUBSYSTEM are left out. */
  comparisons: Check[];
  probes: Expression[];
  results: Check[];
  onlyJumps: boolean;
  /** The index of the rule to go on with, if this one applies. */
  following: number;
}

interface Slot {
  rule: Rule;
  path: string;
  following: number;
  prepared: PreparedRule | undefined;
}

/** What the events that take one route have in common. */
interface Kind {
  action: string;
  subsystem: string;
  initial: string;
  hasNode: boolean;
  isInterface: boolean;
  followsJumps: boolean;
}

const isGate = ({ key }: Expression): boolean => key === "ACTION" || key === "SUBSYSTEM";
const isResult = ({ key }: Expression): boolean => key === "RESULT";

/** udevd does not even try a rule that could only set what this device cannot have. */
function isRelevant({ matches, assignments, goto }: Rule, { action, hasNode, isInterface }: Kind): boolean {
  if (goto !== undefined || matches.some(({ key }) => key === "PROGRAM" || key === "IMPORT")) return true;
  return assignments.some(({ key, value }) => {
    if (key === "OPTIONS") return !value.startsWith("static_node=");
    if (!/^(SYMLINK|OWNER|GROUP|MODE|NAME)$/.test(key)) return true;
    return action !== "remove" && (key === "NAME" ? isInterface : hasNode);
  });
}

/** Whether all of `matches` hold for every event of the kind; undefined if that depends on the event. */
function outcomeFor(matches: readonly Expression[], kind: Kind): boolean | undefined {
  let isCertain = true;
  for (let index = 0; index < matches.length; index++) {
    const expression = matches[index] as Expression;
    const { key } = expression;
    let outcome: boolean | undefined;
    if (key === "KERNEL") outcome = outcomeByInitial(expression, kind.initial);
    else if (key === "ACTION") outcome = holdsFor(expression, kind.action);
    else if (key === "SUBSYSTEM") outcome = holdsFor(expression, kind.subsystem);
    if (outcome === false) return false;
    isCertain &&= outcome === true;
  }
  return isCertain || undefined;
}

const needsProperty = (expression: Expression): boolean =>
  expression.key === "ENV" && !isListProperty(expression.attribute ?? "") && !holdsFor(expression, "");

function prepare({ rule, path, following }: Slot, index: number): PreparedRule {
  const comparisons: Expression[] = [];
  const probes: Expression[] = [];
  const results: Expression[] = [];
  rule.matches.forEach((expression) => {
    if (!isGate(expression))
      (isProbe(expression) ? probes : isResult(expression) ? results : comparisons).push(expression);
  });
  return {
    rule,
    index,
    origin: `${path}:${rule.line}`,
    needs: comparisons.find(needsProperty)?.attribute,
    comparisons: compileChecks(comparisons),
    probes,
    results: compileChecks(results),
    onlyJumps: probes.length + results.length + rule.assignments.length === 0,
    following,
  };
}

/** The rules that can apply to one kind of event. */
export class Route {
  /** For each index that was asked for, the first such rule from there on; null past the last. */
  readonly known: (PreparedRule | null | undefined)[];

  constructor(
    private readonly slots: readonly Slot[],
    private readonly kind: Kind,
  ) {
    this.known = new Array(slots.length + 1).fill(undefined);
  }

  find(start: number): PreparedRule | null {
    const { slots, kind } = this;
    let found: PreparedRule | null = null;
    for (let index = start; found === null && index < slots.length; ) {
      const slot = slots[index] as Slot;
      const { rule } = slot;
      const outcome = outcomeFor(rule.matches, kind);
      if (outcome === false || !isRelevant(rule, kind)) index++;
      else if (outcome && kind.followsJumps && rule.assignments.length === 0) index = slot.following;
      else found = slot.prepared ??= prepare(slot, index);
    }
    this.known[start] = found;
    return found;
  }
}

/** More kinds than a machine has, unless its events are made up. */
const MOST_ROUTES = 256;

export class RuleSet {
  readonly #slots: Slot[] = [];
  readonly #routes = new Map<string, Route>();
  /** Then an event may come to need every jump told. */
  #canStartTrace = false;

  constructor(readonly files: readonly RulesFile[]) {
    for (const { path, rules } of files) {
      const first = this.#slots.length;
      rules.forEach((rule, index) => {
        this.#slots.push({ rule, path, following: first + (rule.target ?? index + 1), prepared: undefined });
        if (rule.assignments[0]?.key === "OPTIONS")
          this.#canStartTrace ||= rule.assignments.some(({ value }) => value.startsWith("log_level="));
      });
    }
  }

  routeOf({ device, action, isTraced }: RuleEvent): Route {
    const subsystem = device.subsystem ?? "";
    const initial = device.sysname.charAt(0);
    const hasNode = device.number !== undefined;
    const isInterface = device.ifindex !== undefined;
    const followsJumps = !isTraced && !this.#canStartTrace;
    const name = `${+hasNode + 2 * +isInterface + 4 * +followsJumps}${action} ${initial} ${subsystem}`;
    let route = this.#routes.get(name);
    if (route !== undefined) return route;
    if (this.#routes.size === MOST_ROUTES) this.#routes.clear();
    route = new Route(this.#slots, { action, subsystem, initial, hasNode, isInterface, followsJumps });
    this.#routes.set(name, route);
    return route;
  }
}
