// Streams of entries: one for each file, joined pairwise into one.

import { Damage } from "../file/damage.ts";
import { Entry, type Stamp } from "../file/entry.ts";
import { type Direction, type EntrySet, FORWARD, NO_ENTRIES } from "../file/entry-list.ts";
import type { JournalFile } from "../file/file.ts";
import type { IndexedFile } from "../file/indexed-file.ts";
import type { OffsetSet } from "../file/offset-set.ts";
import type { Index } from "../file/stored-index.ts";
import { isRuntimePath } from "../sources/directories.ts";
import { entriesMatching, type Match } from "./match.ts";
import type { Order } from "./order.ts";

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

/** Of two copies, the one in /run is the original, and otherwise the file that was opened first counts. */
function isPreferred(a: JournalFile, b: JournalFile): boolean {
  return isRuntimePath(a.path) === isRuntimePath(b.path) ? a.serial < b.serial : isRuntimePath(a.path);
}

/** Two streams as one. An entry that both hold comes once. */
class Merge implements Stream {
  head: Entry | undefined;
  /** Negative if the left stream leads, positive if the right one does, 0 if they are at the same entry. */
  #lead = 0;

  constructor(
    readonly left: Stream,
    readonly right: Stream,
    readonly compare: (a: Stamp, b: Stamp) => number,
    readonly direction: Direction,
  ) {
    this.#choose();
  }

  advance(): void {
    if (this.#lead <= 0) this.left.advance();
    if (this.#lead >= 0) this.right.advance();
    this.#choose();
  }

  refresh(): void {
    this.left.refresh();
    this.right.refresh();
    this.#choose();
  }

  #choose(): void {
    const left = this.left.head;
    const right = this.right.head;
    if (left === undefined || right === undefined) {
      this.#lead = left === undefined ? 1 : -1;
      this.head = left ?? right;
      return;
    }
    const order = this.compare(left, right);
    this.#lead = this.direction === FORWARD ? order : 0 - order;
    const takesLeft = order === 0 ? isPreferred(left.file, right.file) : this.#lead < 0;
    this.head = takesLeft ? left : right;
  }
}

const EMPTY: Stream = { head: undefined, advance() {}, refresh() {} };

/**
 * Merges the files of each sequence first, then the sequences of each machine, then the machines. Where jumping
 * clocks make the comparisons contradict each other, the more reliable ones then still hold.
 */
export function mergeStreams(streams: readonly FileStream[], order: Order): Stream {
  const direction = streams[0]?.direction ?? FORWARD;
  const join = (parts: readonly Stream[]): Stream => {
    if (parts.length <= 1) return parts[0] ?? EMPTY;
    const half = parts.length >> 1;
    return new Merge(join(parts.slice(0, half)), join(parts.slice(half)), order.comparison(), direction);
  };
  const groups = <T>(items: readonly T[], key: (item: T) => string): T[][] => [...Map.groupBy(items, key).values()];
  const sequences = groups(streams, ({ file }) => file.header.seqnumId);
  const machines = groups(sequences, ([first]) => first?.file.header.id("machineId") ?? "");
  return join(machines.map((machine) => join(machine.map(join))));
}
