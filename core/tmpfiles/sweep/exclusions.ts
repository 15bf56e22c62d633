// A path that has a line of its own is not swept with its directory.

import { splitPath } from "../../fs/path.ts";
import type { Rule } from "../config/rule.ts";
import { isPattern, nameMatches } from "../paths/glob.ts";

/** The paths of the rules as a tree of components. */
interface Branch {
  names: Map<string, Branch>;
  patterns: Map<string, Branch>;
  /** The first rule whose path ends here. */
  rule?: Rule;
}

const newBranch = (): Branch => ({ names: new Map(), patterns: new Map() });

/** The lines that can still fit something in one directory or below it. */
export class Exclusions {
  static readonly NONE = new Exclusions([]);

  readonly #branches: Branch[];

  private constructor(branches: Branch[]) {
    this.#branches = branches;
  }

  /** Those of "/". */
  static of(rules: readonly Rule[]): Exclusions {
    const top = newBranch();
    for (const rule of rules) {
      let branch = top;
      for (const component of splitPath(rule.path)) {
        const children = rule.type.glob && isPattern(component) ? branch.patterns : branch.names;
        branch = children.getOrInsertComputed(component, newBranch);
      }
      branch.rule ??= rule;
    }
    return new Exclusions([top]);
  }

  #fitting(name: string): Branch[] {
    const found: Branch[] = [];
    for (const { names, patterns } of this.#branches) {
      const exact = names.get(name);
      if (exact !== undefined) found.push(exact);
      for (const [pattern, branch] of patterns) if (nameMatches(pattern, name)) found.push(branch);
    }
    return found;
  }

  inside(name: string): Exclusions {
    const branches = this.#fitting(name).filter(({ names, patterns }) => names.size + patterns.size > 0);
    return branches.length === 0 ? Exclusions.NONE : new Exclusions(branches);
  }

  below(path: string): Exclusions {
    return splitPath(path).reduce<Exclusions>((outer, name) => outer.inside(name), this);
  }

  ruleFor(name: string): Rule | undefined {
    return this.#fitting(name).find(({ rule }) => rule !== undefined)?.rule;
  }
}
