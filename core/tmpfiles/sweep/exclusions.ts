// A path that has a line of its own is not swept with its directory.

import { splitPath } from "../../fs/path.ts";
import type { Rule } from "../config/rule.ts";
import { nameMatches } from "../paths/glob.ts";

interface Candidate {
  rule: Rule;
  components: string[];
}

/** The lines that can still fit something in one directory or below it. */
export class Exclusions {
  static readonly NONE = new Exclusions([], 0);

  readonly #candidates: Candidate[];
  readonly #depth: number;
  readonly #names = new Map<string, Rule>();
  readonly #patterns: { rule: Rule; pattern: string }[] = [];

  private constructor(candidates: Candidate[], depth: number) {
    this.#candidates = candidates;
    this.#depth = depth;
    for (const { rule, components } of candidates) {
      if (components.length !== depth + 1) continue;
      const last = components[depth] as string;
      if (rule.type.glob) this.#patterns.push({ rule, pattern: last });
      else this.#names.getOrInsert(last, rule);
    }
  }

  /** Those of "/". */
  static of(rules: readonly Rule[]): Exclusions {
    return new Exclusions(
      rules.map((rule) => ({ rule, components: splitPath(rule.path) })),
      0,
    );
  }

  inside(name: string): Exclusions {
    if (this === Exclusions.NONE) return this;
    const depth = this.#depth;
    const fits = ({ rule, components }: Candidate): boolean =>
      components.length > depth + 1 &&
      (rule.type.glob ? nameMatches(components[depth] as string, name) : components[depth] === name);
    const candidates = this.#candidates.filter(fits);
    return candidates.length === 0 ? Exclusions.NONE : new Exclusions(candidates, depth + 1);
  }

  below(path: string): Exclusions {
    return splitPath(path).reduce<Exclusions>((outer, name) => outer.inside(name), this);
  }

  /** Whether any entry of this very directory can be excluded. */
  get isActive(): boolean {
    return this.#names.size + this.#patterns.length > 0;
  }

  ruleFor(name: string): Rule | undefined {
    return this.#names.get(name) ?? this.#patterns.find(({ pattern }) => nameMatches(pattern, name))?.rule;
  }
}
