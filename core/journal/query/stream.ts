// The matching entries of one file, in either direction.

import { Damage } from "../file/damage.ts";
import { Entry } from "../file/entry.ts";
import { type Direction, type EntrySet, FORWARD, NO_ENTRIES } from "../file/entry-list.ts";
import type { IndexedFile } from "../file/indexed-file.ts";
import type { OffsetSet } from "../file/offset-set.ts";
import type { Index } from "../file/stored-index.ts";
import { entriesMatching, type Match } from "./match.ts";

export interface Stream {
  /** The next entry; undefined at the end. */
  head: Entry | undefined;
  /** Moves past `head`. */
  advance(): void;
  /** Finds `head` again after the stream of a file was moved. */
  refresh(): void;
}

/** The index is read ahead by at most so many entries. */
const MOST_AHEAD = 256;
const NOTHING_AHEAD = new Int32Array(0);

/** The first index from `start` up to `end` whose offset is not in `set`, or is beyond `limit`. */
function endOfRow(
  set: OffsetSet,
  offsets: Int32Array,
  start: number,
  end: number,
  limit: number,
  direction: Direction,
): number {
  let index = start;
  while (index < end && ((offsets[index] as number) - limit) * direction <= 0 && set.has(offsets[index] as number))
    index++;
  return index;
}

export class FileStream implements Stream {
  head: Entry | undefined;
  /** Entries before this offset, in the direction of reading, have been passed. */
  from = 0;
  direction: Direction = FORWARD;
  readonly #entry: Entry;
  #index: Index | undefined;
  #matching: EntrySet = NO_ENTRIES;
  /** Lists of a growing file may run ahead of each other; all are whole up to this entry. */
  #lastWhole = 0;
  /** The offsets of the entries after `head`, from `#aheadAt` up to `#aheadEnd`. */
  #ahead = NOTHING_AHEAD;
  #aheadAt = 0;
  #aheadEnd = 0;

  constructor(
    readonly file: IndexedFile,
    readonly match: Match,
  ) {
    this.#entry = new Entry(file);
  }

  /** Whether it has ever been moved. */
  get isPlaced(): boolean {
    return this.#index !== undefined;
  }

  advance(): void {
    const from = this.#entry.offset + this.direction;
    if (this.#aheadAt < this.#aheadEnd && this.#index === this.file.index) {
      this.from = from;
      this.#arriveAt(this.#ahead[this.#aheadAt++] as number);
    } else this.moveTo(from);
  }

  /** The offset of the entry after `head`, or 0 if it takes `advance` to tell. */
  peek(): number {
    if (this.#index !== this.file.index) return 0;
    if (this.#aheadAt === this.#aheadEnd) {
      try {
        this.#readAhead(this.#entry.offset);
      } catch (error) {
        this.file.recoverFrom(error);
      }
    }
    return this.#aheadAt < this.#aheadEnd ? (this.#ahead[this.#aheadAt] as number) : 0;
  }

  /** For a caller who loads what `peek` gave into `head`. */
  pass(): void {
    this.from = this.#entry.offset + this.direction;
    this.#aheadAt++;
  }

  #readAhead(after: number): void {
    const { direction } = this;
    this.#aheadAt = this.#aheadEnd = 0;
    const next = this.#matching.seek(after + direction, direction);
    if (next === 0 || next >= 2 ** 31) return;
    if (this.#ahead === NOTHING_AHEAD) this.#ahead = new Int32Array(MOST_AHEAD);
    const ahead = this.#ahead;
    ahead[0] = next;
    let end = 1 + (this.#matching.seekOn?.(ahead.subarray(1), direction) ?? 0);
    while (this.#lastWhole !== 0 && end > 0 && Math.max(next, ahead[end - 1] as number) > this.#lastWhole) end--;
    this.#aheadEnd = end;
  }

  refresh(): void {}

  /**
   * Moves on to the last of the entries that follow each other from `head` and are all in `set`, not beyond `limit`.
   * Returns false, and stays, if that is `head` or cannot be read.
   */
  leapWithin(set: OffsetSet, limit: number): boolean {
    const { direction, from } = this;
    const first = this.#entry.offset;
    let last = first;
    try {
      do {
        if (this.#aheadAt === this.#aheadEnd) this.#readAhead(last);
        const start = this.#aheadAt;
        this.#aheadAt = endOfRow(set, this.#ahead, start, this.#aheadEnd, limit, direction);
        if (this.#aheadAt > start) last = this.#ahead[this.#aheadAt - 1] as number;
      } while (this.#aheadAt === this.#aheadEnd && this.#aheadEnd > 0);
      this.#entry.load(last);
      if (last !== first) this.from = last;
      return last !== first;
    } catch (error) {
      // Ordinary steps meet it again, in its right place.
      if (!(error instanceof Damage)) throw error;
      this.moveTo(from);
      return false;
    }
  }

  moveTo(from: number): void {
    this.from = from;
    this.#aheadAt = this.#aheadEnd = 0;
    let offset: number;
    try {
      if (this.#index !== this.file.index) this.#consultIndex();
      const isPastEnd = this.direction !== FORWARD && this.#lastWhole !== 0 && from > this.#lastWhole;
      offset = this.#matching.seek(isPastEnd ? this.#lastWhole : from, this.direction);
    } catch (error) {
      this.#recoverFrom(error);
      return;
    }
    this.#arriveAt(offset);
  }

  #arriveAt(offset: number): void {
    try {
      this.head =
        offset === 0 || (this.#lastWhole !== 0 && offset > this.#lastWhole) ? undefined : this.#entry.load(offset);
    } catch (error) {
      this.#recoverFrom(error);
    }
  }

  #recoverFrom(error: unknown): void {
    this.file.recoverFrom(error);
    this.moveTo(this.from);
  }

  #consultIndex(): void {
    const { file } = this;
    // A new file takes its sequence ID with its first entry.
    this.#entry.seqnumId = file.header.seqnumId;
    const isGrowing = file.header.state === "online";
    this.#lastWhole = isGrowing ? file.index.lastEntry() : 0;
    this.#matching = isGrowing && this.#lastWhole === 0 ? NO_ENTRIES : entriesMatching(file, this.match);
    this.#index = file.index;
  }
}
