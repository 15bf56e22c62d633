// Sorted lists of entry offsets: all entries of a file, or those that hold one value.

import { asInteger, CONTIGUOUS, poolNumber, poolWords } from "./blocks.ts";
import type { JournalFile } from "./file.ts";
import {
  ARRAY_ITEMS,
  ARRAY_NEXT,
  DATA_ENTRY_ARRAY,
  DATA_ENTRY_COUNT,
  DATA_FIRST_ENTRY,
  ENTRY_ARRAY,
  HEADER,
} from "./format.ts";

export const FORWARD = 1;
export const BACKWARD = -1;
export type Direction = typeof FORWARD | typeof BACKWARD;

/** Entries of one file. Offsets grow with time, so they serve as positions. */
export interface EntrySet {
  /** The nearest member at or beyond `from` in `direction`, or 0. */
  seek(from: number, direction: Direction): number;
  /** Makes as many further steps from the latest answer as are quick and beyond doubt, and returns their number. */
  seekOn?(answers: Int32Array, direction: Direction): number;
}

export abstract class EntryList implements EntrySet {
  /** The latest answer. The next is usually its neighbour. */
  #index = -1;
  #offset = 0;
  /** The item beyond it, which has been read already. */
  #aheadIndex = -1;
  #ahead = 0;

  constructor(readonly length: number) {}

  abstract at(index: number): number;

  /** 0 for an empty list. */
  last(): number {
    return this.length === 0 ? 0 : this.at(this.length - 1);
  }

  /** As `at`, and the next `seek` starts from there. */
  visit(index: number): number {
    this.#offset = this.at(index);
    this.#index = index;
    return this.#offset;
  }

  /** The first index from `low` up to `high` whose entry is not `isBefore`; `high` if all are. */
  bisect(isBefore: (offset: number) => boolean, low = 0, high: number = this.length): number {
    while (low < high) {
      const middle = low + Math.floor((high - low) / 2);
      if (isBefore(this.at(middle))) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  seek(from: number, direction: Direction): number {
    if (from === this.#offset && this.#index >= 0) return from;
    const neighbour = this.#index + direction;
    if (this.#index >= 0 && (from - this.#offset) * direction > 0) {
      if (neighbour < 0 || neighbour >= this.length) return 0;
      const offset = neighbour === this.#aheadIndex ? this.#ahead : this.at(neighbour);
      if ((offset - this.#offset) * direction < 0) this.outOfOrder(offset);
      if ((offset - from) * direction >= 0) {
        this.#index = neighbour;
        this.#offset = offset;
        return this.#confirmed(direction);
      }
    }
    return this.#search(from, direction);
  }

  seekOn(answers: Int32Array, direction: Direction): number {
    if (this.#index < 0) return 0;
    const read = this.readRow(this.#index + direction, direction, answers);
    let count = 0;
    for (let previous = this.#offset; count < read; previous = answers[count++] as number)
      if ((answers[count] as number) <= 0 || ((answers[count] as number) - previous) * direction <= 0) break;
    // The last has no item after it to confirm it.
    if (--count <= 0) return 0;
    this.#index += count * direction;
    this.#offset = answers[count - 1] as number;
    return count;
  }

  /** Copies items from `index` on for as long as that is quick, and returns how many. One that does not fit is negative. */
  protected readRow(_index: number, _direction: Direction, _into: Int32Array): number {
    return 0;
  }

  protected abstract outOfOrder(offset: number): never;

  #search(from: number, direction: Direction): number {
    const index = direction === FORWARD ? this.#firstFrom(from) : this.#firstFrom(from + 1) - 1;
    if (index < 0 || index >= this.length) return 0;
    const offset = this.visit(index);
    if ((offset - from) * direction < 0) this.outOfOrder(offset);
    return this.#confirmed(direction);
  }

  /** The latest answer, unless the next item shows it to be a wrong one that would skip the entries in between. */
  #confirmed(direction: Direction): number {
    const index = this.#index + direction;
    if (index < 0 || index >= this.length) return this.#offset;
    this.#ahead = this.at(index);
    this.#aheadIndex = index;
    return (this.#ahead - this.#offset) * direction < 0 ? this.outOfOrder(this.#ahead) : this.#offset;
  }

  /** The first index whose offset is at least `from`, searched in growing strides from the latest answer. */
  #firstFrom(from: number): number {
    const { length } = this;
    let low = 0;
    let high = length;
    if (this.#index < 0) {
      if (length === 0 || this.at(0) >= from) return 0;
      if (this.at(length - 1) < from) return length;
    } else if (this.#offset < from) {
      low = this.#index + 1;
      for (let stride = 1; low + stride <= length && high === length; stride *= 2) {
        if (this.at(low + stride - 1) < from) low += stride;
        else high = low + stride - 1;
      }
    } else {
      high = this.#index;
      for (let stride = 1; high - stride >= 0 && low === 0; stride *= 2) {
        if (this.at(high - stride) >= from) high -= stride;
        else low = high - stride + 1;
      }
    }
    return low === high ? low : this.bisect((offset) => offset < from, low, high);
  }
}

/** A stretch of a list that is stored in one piece: indexes `first` up to `end`, from file offset `items`. */
interface Segment {
  first: number;
  end: number;
  items: number;
  /** Where the offset of the next ENTRY_ARRAY object is stored. */
  link: number;
}

/** A list as the file stores it: a chain of ENTRY_ARRAY objects, followed only as far as needed. */
export class ChainedList extends EntryList {
  readonly #segments: Segment[];
  readonly #itemSize: number;
  #current: Segment;

  private constructor(
    readonly file: JournalFile,
    length: number,
    start: Segment,
  ) {
    super(length);
    if (length > file.blocks.size) throw file.damaged(start.link, `a list cannot have ${length} entries`);
    this.#segments = [start];
    this.#current = start;
    this.#itemSize = file.isCompact ? 4 : 8;
  }

  static ofFile(file: JournalFile): ChainedList {
    const start = { first: 0, end: 0, items: 0, link: HEADER.entryArrayOffset };
    return new ChainedList(file, file.header.number("entryCount"), start);
  }

  /** The entries that hold the DATA object at `offset`. The first is stored in the object itself. */
  static ofData(file: JournalFile, offset: number): ChainedList {
    const start = { first: 0, end: 1, items: offset + DATA_FIRST_ENTRY, link: offset + DATA_ENTRY_ARRAY };
    return new ChainedList(file, poolNumber(file.data(offset) + DATA_ENTRY_COUNT), start);
  }

  at(index: number): number {
    if (index < this.#current.first || index >= this.#current.end) this.#current = this.#segmentOf(index);
    const place = this.#current.items + (index - this.#current.first) * this.#itemSize;
    return this.file.listItem(place) || this.#afterRereading(place, "listItem");
  }

  protected override readRow(index: number, direction: Direction, into: Int32Array): number {
    const { first, end, items } = this.#current;
    const { blocks } = this.file;
    const size = this.#itemSize;
    const left = direction === FORWARD ? Math.min(end, this.length) - index : index - first + 1;
    const count = asInteger(Math.min(left, into.length, CONTIGUOUS / size));
    const lowest = items + (index - first - (direction === FORWARD ? 0 : count - 1)) * size;
    if (index < first || index >= end || count <= 0 || lowest + count * size > blocks.size) return 0;
    const step = (size >> 2) * direction;
    let word = (blocks.position(lowest) + (direction === FORWARD ? 0 : (count - 1) * size)) >> 2;
    for (let i = 0; i < count; i++, word += step)
      into[i] = size === 8 && poolWords[word + 1] !== 0 ? -1 : (poolWords[word] as number);
    return count;
  }

  protected outOfOrder(offset: number): never {
    throw this.file.damaged(this.#current.items, `an index lists the entry at ${offset} out of order`);
  }

  #segmentOf(index: number): Segment {
    const segments = this.#segments;
    while (index >= (segments.at(-1) as Segment).end) segments.push(this.#follow(segments.at(-1) as Segment));
    let low = 0;
    for (let high = segments.length - 1; low < high; ) {
      const middle = (low + high) >> 1;
      if (index >= (segments[middle] as Segment).end) low = middle + 1;
      else high = middle;
    }
    return segments[low] as Segment;
  }

  #follow({ end, link }: Segment): Segment {
    const { file } = this;
    const offset = file.numberAt(link) || this.#afterRereading(link, "numberAt");
    if (offset <= link) throw file.damaged(link, "a chain of entry arrays leads backwards");
    file.object(offset, ENTRY_ARRAY, ARRAY_ITEMS + this.#itemSize);
    const count = Math.floor((file.objectSize - ARRAY_ITEMS) / this.#itemSize);
    return { first: end, end: end + count, items: offset + ARRAY_ITEMS, link: offset + ARRAY_NEXT };
  }

  /** The list's length may be newer than a block that was read before it. */
  #afterRereading(place: number, reader: "listItem" | "numberAt"): number {
    this.file.blocks.forget();
    const value = this.file[reader](place);
    if (value === 0)
      throw this.file.damaged(Math.min(place, this.file.blocks.size), "an index of entries ends too early");
    return value;
  }
}

/** A list in memory, in units of 8 bytes. */
export class MemoryList extends EntryList {
  constructor(readonly units: Uint32Array) {
    super(units.length);
  }

  at(index: number): number {
    return (this.units[index] as number) * 8;
  }

  protected outOfOrder(offset: number): never {
    throw new Error(`Offset ${offset} is out of order in a sorted list`);
  }
}

export const NO_ENTRIES: EntryList = new MemoryList(new Uint32Array(0));
