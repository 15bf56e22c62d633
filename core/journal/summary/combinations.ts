// The values that each entry has for some fields.

import { decodeBytes } from "../../../native/bytes.ts";
import { Failure } from "../../../native/failure.ts";
import type { Entry } from "../file/entry.ts";
import { FieldCache, UNWANTED } from "../file/fields/field-cache.ts";

/** An entry may have a field more than once, and then counts for each combination. */
const MOST_COMBINATIONS = 65_536;

interface Step {
  numbers: Map<number, number>;
  before: number[];
  value: number[];
}

/** Gives each combination of values a number, from 0 in the order in which they turn up. */
export class Combinations {
  readonly #fields: FieldCache;
  /** Every distinct value, and its place there. */
  readonly #values: string[] = [];
  readonly #valueNumbers = new Map<string, number>();
  /** For each further field: from the number of the values before it and its own, to the number of them all. */
  readonly #steps: Step[];
  #found: number[] = [];
  #longer: number[] = [];

  constructor(readonly names: readonly string[]) {
    this.#steps = names.slice(1).map(() => ({ numbers: new Map(), before: [], value: [] }));
    this.#fields = new FieldCache({
      roleOf: ({ text }) => (names.includes(text) ? names.indexOf(text) : UNWANTED),
      render: (_, { bytes, start, end }, { prefixLength }) =>
        this.#valueNumbers.getOrInsertComputed(
          decodeBytes(bytes, start + prefixLength, end),
          (value) => this.#values.push(value) - 1,
        ),
    });
  }

  /** The numbers of the entry's combinations; none if it lacks a field. Valid until the next call. */
  of(entry: Entry): readonly number[] {
    this.#fields.load(entry);
    this.#found.length = 0;
    this.#extend(0);
    for (let role = 1; role < this.names.length; role++) this.#extend(role);
    return this.#found;
  }

  valuesOf(combination: number): string[] {
    const numbers: number[] = [];
    let rest = combination;
    for (const { before, value } of this.#steps.toReversed()) {
      numbers.unshift(value[rest] as number);
      rest = before[rest] as number;
    }
    return [rest, ...numbers].map((number) => this.#values[number] as string);
  }

  #extend(role: number): void {
    const fields = this.#fields;
    const found = this.#found;
    const longer = this.#longer;
    longer.length = 0;
    for (let i = 0, previous = -1; i < fields.count; i++) {
      const record = fields.records[i] as number;
      // Old versions of journald listed a value twice if it was sent twice.
      if (fields.role(record) !== role || fields.number(record) === previous) continue;
      previous = fields.number(record);
      if (role === 0) longer.push(previous);
      for (let k = 0; k < found.length; k++) longer.push(this.#numberOf(role, found[k] as number, previous));
      if (role > 0 && longer.length > MOST_COMBINATIONS)
        throw new Failure(
          `Cannot count by ${this.names.join(",")}: an entry has over ${MOST_COMBINATIONS} combinations of them`,
        );
    }
    this.#longer = found;
    this.#found = longer;
  }

  #numberOf(role: number, before: number, value: number): number {
    const step = this.#steps[role - 1] as Step;
    const key = before * 2 ** 26 + value;
    const known = step.numbers.get(key);
    if (known !== undefined) return known;
    step.value.push(value);
    step.numbers.set(key, step.before.length);
    return step.before.push(before) - 1;
  }
}
