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
    this.moveTo(this.#entry.offset + this.direction);
  }

  refresh(): void {}

  /** The last of the entries that follow each other from `head` and are all in `set`, not beyond `limit`. */
  lastInRow(set: OffsetSet, limit: number): number {
    const { direction } = this;
    const matching = this.#matching;
    let last = this.#entry.offset;
    try {
      for (
        let next = last;
        next !== 0 && (next - limit) * direction <= 0 && set.has(next);
        next = matching.seek(last + direction, direction)
      )
        last = next;
    } catch (error) {
      // The next ordinary step from there meets it again.
      if (!(error instanceof Damage)) throw error;
    }
    return this.#lastWhole === 0 ? last : Math.min(last, this.#lastWhole);
  }

  moveTo(from: number): void {
    this.from = from;
    try {
      if (this.#index !== this.file.index) this.#consultIndex();
      const offset = this.#matching.seek(from, this.direction);
      this.head =
        offset === 0 || (this.#lastWhole !== 0 && offset > this.#lastWhole) ? undefined : this.#entry.load(offset);
    } catch (error) {
      this.file.recoverFrom(error);
      this.moveTo(from);
    }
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
