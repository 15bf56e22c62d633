// The values that were used lately, each with its bytes, its hashes and the end of its list of entries.

import { digest, jenkinsHash } from "../../crypto/table-hashes.ts";
import { ByteSink } from "../../text/byte-sink.ts";
import { copyBytes, isSameBytes, withRoom } from "./bytes.ts";
import type { Fields } from "./fields.ts";

// The words of a slot. Offsets in the file are in units of 8 bytes.
export const UNIT = 0;
/** As the file's table hashes the value, in two halves. */
export const HASH = 1;
/** Its share of an entry's hash, in two halves. */
export const XOR = 3;
const START = 5;
const LENGTH = 6;
const NODE = 7;
/** How many entries hold it. */
export const COUNT = 8;
/** The last array of its list. */
export const ARRAY = 9;
export const USED = 10;
export const CAPACITY = 11;
/** The number of the last entry that held it, and of the last one that was put in an array of its list. */
export const LATEST = 12;
export const LISTED = 13;
/** Where among the links the next item goes, and where the count waits, if that entry is of this batch. */
export const ITEM = 14;
export const STEP = 15;
const SLOT = 16;

/** The slot of the list of all entries. It is never dropped. */
export const ALL_ENTRIES = 0;
export const MISSING = -1;

const MOST_SLOTS = 16 * 1024;
const MOST_BYTES = 2 * 1024 * 1024;
const GUESS_BITS = 13;

let generations = 0;

/** A slot is the index of its first word in `words`, which is replaced when it grows. */
export class ValueCache {
  words = new Int32Array(64 * SLOT);
  /** Changes whenever slots lose their meaning, and is never the same in two caches. */
  generation = ++generations;
  #end = SLOT;
  #bytes = new ByteSink(4096);
  readonly #guesses = new Int32Array(1 << GUESS_BITS);

  get isFull(): boolean {
    return this.#end > MOST_SLOTS * SLOT || this.#bytes.length > MOST_BYTES;
  }

  clear(): void {
    if (this.#bytes.length > 2 * MOST_BYTES) this.#bytes = new ByteSink(4096);
    this.#bytes.length = 0;
    this.#end = SLOT;
    this.#guesses.fill(ALL_ENTRIES);
    this.generation = ++generations;
  }

  /** Sets the slots of most fields that come up often, without the cost of the file's hash; the others are MISSING. */
  guess({ sink, bounds, hashes, slots, count }: Fields): void {
    const { words } = this;
    const { view } = sink;
    const guesses = this.#guesses;
    const known = this.#bytes.view;
    for (let index = 0; index < count; index++) {
      const start = bounds[2 * index] as number;
      const length = (bounds[2 * index + 1] as number) - start;
      const slot = guesses[(hashes[index] as number) >>> (32 - GUESS_BITS)] as number;
      const isRight =
        words[slot + LENGTH] === length && isSameBytes(known, words[slot + START] as number, view, start, length);
      slots[index] = isRight ? slot : MISSING;
    }
  }

  /** Gives the answer for a field with this one of `Fields.hashes`, for the next time. */
  correctGuess(hash: number, slot: number): void {
    this.#guesses[hash >>> (32 - GUESS_BITS)] = slot;
  }

  holds(slot: number, view: DataView, start: number, end: number): boolean {
    const { words } = this;
    return (
      words[slot + LENGTH] === end - start &&
      isSameBytes(this.#bytes.view, words[slot + START] as number, view, start, end - start)
    );
  }

  /** Whether `slot`, which may be out of date, is that of the table's `node`. */
  belongsTo(slot: number, node: number): boolean {
    return slot < this.#end && this.words[slot + NODE] === node;
  }

  /** For a value whose hash is in `digest`, which does not survive. Its list starts empty. */
  add(node: number, offset: number, view: DataView, start: number, end: number): number {
    const slot = this.#end;
    this.#end += SLOT;
    if (slot === this.words.length) this.words = withRoom(this.words, this.#end);
    const { words } = this;
    const bytes = this.#bytes;
    for (let word = COUNT; word <= LISTED; word++) words[slot + word] = 0;
    words[slot + NODE] = node;
    words[slot + UNIT] = offset / 8;
    words[slot + HASH] = digest[0] as number;
    words[slot + HASH + 1] = digest[1] as number;
    jenkinsHash(view, start, end);
    words[slot + XOR] = digest[0] as number;
    words[slot + XOR + 1] = digest[1] as number;
    words[slot + START] = bytes.length;
    words[slot + LENGTH] = end - start;
    bytes.reserve(end - start);
    copyBytes(view, start, bytes.view, bytes.length, end - start);
    bytes.length += end - start;
    return slot;
  }
}
