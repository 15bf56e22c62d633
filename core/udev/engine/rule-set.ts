// All rules in one row. Each is prepared when an event first reaches it, and which of them an action and a
// subsystem rule out is worked out only once.

import { isProbe } from "../rules/keys.ts";
import type { Rule, RulesFile } from "../rules/parse.ts";
import type { Expression } from "../rules/syntax.ts";
import type { RuleEvent } from "./event.ts";
import { type Check, compileChecks } from "./match.ts";

export interface PreparedRule {
  rule: Rule;
  /** "PATH:LINE". */
  origin: string;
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
  gate?: Check[];
  prepared?: PreparedRule;
}

const UNKNOWN = -1;

const isGate = ({ key }: Expression): boolean => key === "ACTION" || key === "SUBSYSTEM";
const isResult = ({ key }: Expression): boolean => key === "RESULT";

/** udevd does not even try a rule that could only set what this device cannot have. */
function isRelevant({ matches, assignments, goto }: Rule, { device, action }: RuleEvent): boolean {
  if (goto !== undefined || matches.some(({ key }) => key === "PROGRAM" || key === "IMPORT")) return true;
  return assignments.some(({ key, value }) => {
    if (key === "OPTIONS") return !value.startsWith("static_node=");
    if (!/^(SYMLINK|OWNER|GROUP|MODE|NAME)$/.test(key)) return true;
    return action !== "remove" && (key === "NAME" ? device.ifindex : device.number) !== undefined;
  });
}

function isCandidate(slot: Slot, event: RuleEvent): boolean {
  slot.gate ??= compileChecks(slot.rule.matches.filter(isGate));
  for (const check of slot.gate) if (!check(event, event.device)) return false;
  return isRelevant(slot.rule, event);
}

const isGatedJump = ({ matches, assignments }: Rule): boolean => assignments.length === 0 && matches.every(isGate);

function prepare({ rule, path, following }: Slot): PreparedRule {
  const rest = rule.matches.filter((expression) => !isGate(expression));
  const [probes, results] = [rest.filter(isProbe), rest.filter(isResult)];
  return {
    rule,
    origin: `${path}:${rule.line}`,
    comparisons: compileChecks(rest.filter((expression) => !isProbe(expression) && !isResult(expression))),
    probes,
    results: compileChecks(results),
    onlyJumps: probes.length + results.length + rule.assignments.length === 0,
    following,
  };
}

export class RuleSet {
  readonly #slots: Slot[] = [];
  /** For each kind of event and each index, the first candidate from there on. */
  readonly #candidates = new Map<string, Int32Array>();
  /** Then an event may come to need every jump told. */
  #canStartTrace = false;

  constructor(readonly files: readonly RulesFile[]) {
    for (const { path, rules } of files) {
      const first = this.#slots.length;
      for (const [index, rule] of rules.entries()) {
        this.#slots.push({ rule, path, following: first + (rule.target ?? index + 1) });
        this.#canStartTrace ||= rule.assignments.some(({ value }) => value.startsWith("log_level="));
      }
    }
  }

  /** Undefined past the end. */
  at(index: number): PreparedRule | undefined {
    if (index >= this.#slots.length) return undefined;
    const slot = this.#slots[index] as Slot;
    slot.prepared ??= prepare(slot);
    return slot.prepared;
  }

  /** A function from an index to the first, from there on, whose rule can apply to `event`. */
  candidatesFor(event: RuleEvent): (index: number) => number {
    const slots = this.#slots;
    const { subsystem, number, ifindex } = event.device;
    const followsJumps = !event.isTraced && !this.#canStartTrace;
    const kind = `${event.action} ${number === undefined} ${ifindex === undefined} ${followsJumps} ${subsystem}`;
    const known = this.#candidates.getOrInsertComputed(kind, () => new Int32Array(slots.length + 1).fill(UNKNOWN));
    return (start) => {
      let index = known[start] as number;
      if (index !== UNKNOWN) return index;
      for (index = start; index < slots.length; ) {
        const slot = slots[index] as Slot;
        if (!isCandidate(slot, event)) index++;
        else if (followsJumps && isGatedJump(slot.rule)) index = slot.following;
        else break;
      }
      known[start] = index;
      return index;
    };
  }
}
