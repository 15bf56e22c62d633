// The rules in force: which line wins a path, and the order in which they run.

import { pathBelow } from "../../fs/path.ts";
import { DEFAULT_AGE } from "./fields.ts";
import { creationMode, type Rule } from "./rule.ts";

/** The rules for one path, or for one pattern. */
type Group = Rule[];

const ownsPath = ({ type }: Rule): boolean => !type.adjusts;

function conflicts(a: Rule, b: Rule): boolean {
  if ([a, b].every(({ letter, modifiers }) => letter === "w" && modifiers.includes("+"))) return false;
  const demands = (rule: Rule) => [creationMode(rule), rule.mode, rule.user, rule.group, rule.age];
  const content = ({ argument }: Rule): Buffer => argument.content ?? Buffer.alloc(0);
  return !Bun.deepEquals(demands(a), demands(b)) || !content(a).equals(content(b));
}

/** What makes a file comes before what adjusts it; then the letter decides. */
function byExecutionOrder(a: Rule, b: Rule): number {
  const rank = ({ type, letter }: Rule): number => (type.adjusts ? 256 : 0) + letter.charCodeAt(0);
  return rank(a) - rank(b);
}

/** The directories above `path`, nearest first, without "/". */
function* ancestors(path: string): Generator<string> {
  for (let end = path.lastIndexOf("/"); end > 0; end = path.lastIndexOf("/", end - 1)) yield path.slice(0, end);
}

export class RuleSet {
  readonly #plain = new Map<string, Group>();
  readonly #patterns = new Map<string, Group>();

  /** Adds the rule, or returns the earlier one that it contradicts. */
  add(rule: Rule): Rule | undefined {
    const group = (rule.type.glob ? this.#patterns : this.#plain).getOrInsert(rule.path, []);
    // The earlier ones agree with each other, so two of them can speak for all.
    const rivals = rule.type.adjusts ? [] : [group.find(ownsPath), group.findLast(ownsPath)];
    const winner = rivals.find((earlier) => earlier !== undefined && conflicts(earlier, rule));
    if (winner === undefined) group.push(rule);
    return winner;
  }

  all(): Rule[] {
    return this.#groups().flat();
  }

  #groups(): Group[] {
    return [...this.#plain.values(), ...this.#patterns.values()];
  }

  #parentOf([rule]: Group): Group | undefined {
    for (const path of ancestors(rule?.path ?? "")) {
      const parent = this.#plain.get(path) ?? this.#patterns.get(path);
      if (parent !== undefined) return parent;
    }
    return undefined;
  }

  /** As listed, patterns last, but a directory's rules before those for anything in it. */
  outsideIn(): Rule[] {
    const done = new Set<Group>();
    const visit = (group: Group | undefined): void => {
      if (group === undefined || done.has(group)) return;
      visit(this.#parentOf(group));
      done.add(group);
    };
    this.#groups().forEach(visit);
    return [...done].flatMap((group) => group.toSorted(byExecutionOrder));
  }

  /** As listed, patterns last, but a directory's rules after those for anything in it. */
  insideOut(): Rule[] {
    const children = Map.groupBy(this.#groups(), (group) => this.#parentOf(group));
    const done = new Set<Group>();
    const visit = (group: Group): void => {
      if (done.has(group)) return;
      children.get(group)?.forEach(visit);
      done.add(group);
    };
    this.#groups().forEach(visit);
    return [...done].flatMap((group) => group.toSorted(byExecutionOrder));
  }

  /** The age by which a rule cleans. An X line takes it from the first listed directory above it, if that has one. */
  cleaningAge(rule: Rule): Rule["age"] {
    if (rule.letter !== "X") return rule.type.cleans ? rule.age : undefined;
    const covers = ({ type, path }: Rule) => type.creates === "directory" && pathBelow(path, rule.path) !== undefined;
    const span = this.all().find(covers)?.age?.span;
    return span === undefined ? rule.age : { ...(rule.age ?? DEFAULT_AGE), span };
  }
}
