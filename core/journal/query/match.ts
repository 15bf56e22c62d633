// Conditions on fields, and how a file's indexes answer them without reading any entry.

import { asBuffer, decodeBytes, encodeBytes } from "../../../native/bytes.ts";
import { type Direction, type EntrySet, NO_ENTRIES } from "../file/entry-list.ts";
import type { IndexedFile } from "../file/indexed-file.ts";
import { fitsGlob } from "./unit-name.ts";

export type Match =
  | { kind: "has"; payload: Uint8Array }
  | { kind: "fits"; name: string; glob: string }
  | { kind: "all"; of: readonly Match[] }
  | { kind: "any"; of: readonly Match[] }
  | { kind: "not"; of: Match }
  | { kind: "computed"; entriesOf(file: IndexedFile): EntrySet };

export const has = (name: string, value: string | number): Match => ({
  kind: "has",
  payload: encodeBytes(`${name}=${value}`),
});
/** Holds for whatever values fit the glob, even those that a file gains later. */
export const fits = (name: string, glob: string): Match => ({ kind: "fits", name, glob });
export const allOf = (matches: readonly Match[]): Match => ({ kind: "all", of: matches });
export const anyOf = (matches: readonly Match[]): Match => ({ kind: "any", of: matches });
export const not = (match: Match): Match => ({ kind: "not", of: match });

export const EVERYTHING = allOf([]);

export function isEverything(match: Match): boolean {
  return match.kind === "all" && match.of.every(isEverything);
}

/** Keeps its latest answer, which stays true until the search has passed it. */
abstract class Combination implements EntrySet {
  #from = 0;
  #direction = 0;
  #answer = 0;

  seek(from: number, direction: Direction): number {
    const isAhead = direction === this.#direction && (from - this.#from) * direction >= 0;
    if (isAhead && (this.#answer === 0 || (this.#answer - from) * direction >= 0)) return this.#answer;
    this.#answer = this.find(from, direction);
    this.#from = from;
    this.#direction = direction;
    return this.#answer;
  }

  protected abstract find(from: number, direction: Direction): number;
}

class Union extends Combination {
  constructor(
    readonly left: EntrySet,
    readonly right: EntrySet,
  ) {
    super();
  }

  protected find(from: number, direction: Direction): number {
    const left = this.left.seek(from, direction);
    const right = this.right.seek(from, direction);
    return left === 0 || (right !== 0 && (right - left) * direction < 0) ? right : left;
  }
}

/** The members of all `required` sets that are not in `excluded`. Each set in turn leaps to the others' candidate. */
class Intersection extends Combination {
  constructor(
    readonly required: readonly EntrySet[],
    readonly excluded: EntrySet,
  ) {
    super();
  }

  protected find(from: number, direction: Direction): number {
    const { required, excluded } = this;
    let candidate = from;
    for (let turn = 0, agreeing = 0; ; turn = turn + 1 === required.length ? 0 : turn + 1) {
      const found = (required[turn] as EntrySet).seek(candidate, direction);
      if (found === 0) return 0;
      agreeing = found === candidate ? agreeing + 1 : 1;
      candidate = found;
      if (agreeing < required.length) continue;
      if (excluded === NO_ENTRIES || excluded.seek(candidate, direction) !== candidate) return candidate;
      candidate += direction;
      agreeing = 0;
    }
  }
}

/** A balanced tree, so that a step costs the logarithm of the number of sets. */
function union(sets: readonly EntrySet[]): EntrySet {
  if (sets.length <= 1) return sets[0] ?? NO_ENTRIES;
  const half = sets.length >> 1;
  return new Union(union(sets.slice(0, half)), union(sets.slice(half)));
}

function intersection(file: IndexedFile, terms: readonly Match[]): EntrySet {
  const required: EntrySet[] = [];
  for (const term of terms.filter(({ kind }) => kind !== "not")) {
    required.push(entriesMatching(file, term));
    if (required.at(-1) === NO_ENTRIES) return NO_ENTRIES;
  }
  if (required.length === 0) required.push(file.index.entries());
  const excluded = entriesMatching(file, anyOf(terms.flatMap((term) => (term.kind === "not" ? [term.of] : []))));
  return required.length === 1 && excluded === NO_ENTRIES
    ? (required[0] as EntrySet)
    : new Intersection(required, excluded);
}

function entriesFitting(file: IndexedFile, { name, glob }: { name: string; glob: string }): EntrySet {
  const offsets = [...file.index.valuesOf(name)].filter((offset) =>
    fitsGlob(glob, decodeBytes(file.payload(offset).contents(), name.length + 1)),
  );
  return union(offsets.map((offset) => file.index.entriesHolding(offset)));
}

function conjuncts(match: Match): Match[] {
  return match.kind === "all" ? match.of.flatMap(conjuncts) : [match];
}

export function entriesMatching(file: IndexedFile, match: Match): EntrySet {
  if (match.kind === "has") return file.index.entriesWith(asBuffer(match.payload));
  if (match.kind === "fits") return entriesFitting(file, match);
  if (match.kind === "computed") return match.entriesOf(file);
  if (match.kind !== "any") return intersection(file, conjuncts(match));
  return union(match.of.map((term) => entriesMatching(file, term)).filter((set) => set !== NO_ENTRIES));
}
