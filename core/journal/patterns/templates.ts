// A set of patterns, as a tree of their tokens, in which a wildcard stands for one word.

import { mayVary, shapeOf, tokensOf, WILDCARD } from "./shape.ts";

interface Branch {
  next: Map<string, Branch>;
  /** The pattern that ends here. */
  pattern?: string;
}

const MOST_REMEMBERED = 20_000;

export class Templates {
  readonly #root: Branch = { next: new Map() };
  readonly #verdicts = new Map<string, string | undefined>();

  constructor(patterns: Iterable<string>) {
    for (const pattern of patterns) {
      let branch = this.#root;
      for (const token of tokensOf(pattern))
        branch = branch.next.getOrInsertComputed(token, () => ({ next: new Map() }));
      branch.pattern = pattern;
    }
  }

  /** The pattern that a shape fits, if any; one that agrees word for word is preferred. */
  find(shape: string): string | undefined {
    if (this.#verdicts.size >= MOST_REMEMBERED) this.#verdicts.clear();
    return this.#verdicts.getOrInsertComputed(shape, () => descend(this.#root, tokensOf(shape), 0));
  }

  /** Whether the message fits a pattern. */
  test(bytes: Buffer, start: number, end: number): boolean {
    return this.find(shapeOf(bytes, start, end)) !== undefined;
  }
}

function descend(branch: Branch | undefined, tokens: readonly string[], depth: number): string | undefined {
  const token = tokens[depth];
  if (branch === undefined || token === undefined) return branch?.pattern;
  const exact = descend(branch.next.get(token), tokens, depth + 1);
  if (exact !== undefined || token === WILDCARD || !branch.next.has(WILDCARD) || !mayVary(token)) return exact;
  return descend(branch.next.get(WILDCARD), tokens, depth + 1);
}
