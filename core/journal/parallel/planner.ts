// Cuts what is left of a reader's files into slices that follow each other. A cut is an offset in each file. It is
// only a good guess at a state that the merge passes through; slices.ts checks it.

import { Entry, type Stamp } from "../file/entry.ts";
import { type Direction, type EntryList, FORWARD } from "../file/entry-list.ts";
import type { JournalReader } from "../query/reader.ts";
import type { FileStream } from "../query/stream.ts";

/** The entries of one file that are in no slice yet. */
class Rest {
  readonly #list: EntryList;
  readonly #entry: Entry;
  readonly #direction: Direction;
  #index: number;
  /** The first of them. */
  next: Stamp | undefined;
  offset: number;

  constructor({ file, from, direction, head }: FileStream) {
    this.#list = file.index.entries();
    this.#entry = new Entry(file);
    this.#direction = direction;
    this.offset = from;
    this.#index =
      direction === FORWARD ? this.#list.bisect((at) => at < from) : this.#list.bisect((at) => at <= from) - 1;
    if (head === undefined) this.#index = direction === FORWARD ? this.#list.length : -1;
    this.next = this.count > 0 ? this.at(0).copy() : undefined;
  }

  get count(): number {
    return this.#direction === FORWARD ? this.#list.length - this.#index : this.#index + 1;
  }

  at(place: number): Entry {
    return this.#entry.load(this.#list.at(this.#index + place * this.#direction));
  }

  take(count: number): void {
    this.offset = this.at(count - 1).offset + this.#direction;
    this.#index += count * this.#direction;
    this.next = this.count > 0 ? this.at(0).copy() : undefined;
  }
}

/** Its methods throw Damage if an index is broken. */
export class Planner {
  readonly #rests: Rest[];
  readonly #isAfter: (a: Stamp, b: Stamp) => boolean;
  /** How many entries the latest slice had for each that its leading file gave. */
  #spread = 1;

  constructor(reader: JournalReader) {
    const compare = reader.order.comparison();
    const direction = reader.members[0]?.direction ?? FORWARD;
    this.#isAfter = (a, b) => compare(a, b) * direction > 0;
    this.#rests = reader.members.map((stream) => new Rest(stream));
  }

  /** How many entries are in no slice yet, whether they match or not. */
  get entriesLeft(): number {
    return this.#rests.reduce((sum, { count }) => sum + count, 0);
  }

  get cut(): number[] {
    return this.#rests.map(({ offset }) => offset);
  }

  /** Moves the cut on by about `wanted` entries, and returns by how many; 0 at the end. */
  advance(wanted: number): number {
    const step = Math.ceil(wanted / this.#spread);
    let leader: { rest: Rest; last: Stamp; count: number } | undefined;
    for (const rest of this.#rests) {
      if (rest.next === undefined || (leader !== undefined && this.#isAfter(rest.next, leader.last))) continue;
      const count = Math.min(step, rest.count);
      const last = rest.at(count - 1);
      if (leader === undefined || this.#isAfter(leader.last, last)) leader = { rest, last: last.copy(), count };
    }
    if (leader === undefined) return 0;
    let total = 0;
    for (const rest of this.#rests) {
      const count = rest === leader.rest ? leader.count : this.#countUpTo(rest, leader.last, step);
      if (count > 0) rest.take(count);
      total += count;
    }
    if (leader.count === step) this.#spread = total / step;
    return total;
  }

  #countUpTo(rest: Rest, last: Stamp, most: number): number {
    if (rest.next === undefined || this.#isAfter(rest.next, last)) return 0;
    let low = 1;
    for (let high = Math.min(most, rest.count); low < high; ) {
      const middle = (low + high) >> 1;
      if (this.#isAfter(rest.at(middle), last)) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
