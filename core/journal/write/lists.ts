// The lists of entries: that of the whole file, and that of each value. The cache knows where each of them ends.

import * as format from "../file/format.ts";
import { putNumber } from "./bytes.ts";
import {
  ALL_ENTRIES,
  ARRAY,
  CAPACITY,
  COUNT,
  ITEM,
  LISTED,
  MISSING,
  STEP,
  UNIT,
  USED,
  type ValueCache,
} from "./cache.ts";
import type { WrittenHeader } from "./header.ts";
import type { Links } from "./links.ts";
import type { Tail } from "./tail.ts";

const FIRST_ARRAY = 4;
/** Doubling without end would leave half of a long list empty. */
const LONGEST_ARRAY = 64 * 1024;
/** An array is written in aligned pieces of this many items; those that stay unused are zeros over zeros. */
const PIECE_ITEMS = 32;

const nextCapacity = (capacity: number): number => Math.max(FIRST_ARRAY, Math.min(2 * capacity, LONGEST_ARRAY));

export interface ListParts {
  header: WrittenHeader;
  cache: ValueCache;
  tail: Tail;
  links: Links;
  isCompact: boolean;
  /** The order of the links does not matter, so each count is raised once in a batch. */
  isUnseen: boolean;
}

export class EntryLists {
  arrayCount: number;
  /** The number of the last entry whose links have been made. */
  flushed: number;
  readonly #itemSize: number;

  constructor(readonly parts: ListParts) {
    this.arrayCount = parts.header.stated("entryArrayCount");
    this.flushed = parts.header.stated("entryCount") | 0;
    this.#itemSize = parts.isCompact ? 4 : 8;
  }

  /** The size of the arrays that one more entry adds to the lists of the first `count` of `slots`. */
  growthOf(slots: Int32Array, count: number): number {
    const { words } = this.parts.cache;
    let size = 0;
    for (let index = 0; index < count; index++) {
      const slot = slots[index] as number;
      if (slot !== MISSING && words[slot + USED] === words[slot + CAPACITY])
        size += format.ARRAY_ITEMS + nextCapacity(words[slot + CAPACITY] as number) * this.#itemSize + 7;
    }
    return size;
  }

  /** Adds the entry `number`, which is at `unit`, to the lists of the first `count` of `slots`. */
  add(slots: Int32Array, count: number, number: number, unit: number): void {
    const { words } = this.parts.cache;
    const { flushed } = this;
    for (let index = 0; index < count; index++) {
      const slot = slots[index] as number;
      const used = words[slot + USED] as number;
      const hasRoom = (used & (PIECE_ITEMS - 1)) !== 0 && used !== words[slot + CAPACITY];
      if (!hasRoom || (words[slot + LISTED] as number) <= flushed) this.#prepare(slot, unit);
    }
    this.#link(slots, count, number, unit);
  }

  /** For the header. It has 32 bits for this hint, and 0 sends a reader along the chain. */
  get end(): { array: number; used: number } {
    const { words } = this.parts.cache;
    const array = (words[ALL_ENTRIES + ARRAY] as number) * 8;
    return array < 2 ** 32 ? { array, used: words[ALL_ENTRIES + USED] as number } : { array: 0, used: 0 };
  }

  /** For a list that has no piece with room for an item. */
  #prepare(slot: number, unit: number): void {
    const { words } = this.parts.cache;
    if (words[slot + COUNT] === 0 && slot !== ALL_ENTRIES) {
      this.#addFirst((words[slot + UNIT] as number) * 8, unit * 8);
      return;
    }
    if (words[slot + USED] === words[slot + CAPACITY]) this.#addArray(slot);
    const used = words[slot + USED] as number;
    const end = Math.min((used | (PIECE_ITEMS - 1)) + 1, words[slot + CAPACITY] as number);
    const place = (words[slot + ARRAY] as number) * 8 + format.ARRAY_ITEMS + used * this.#itemSize;
    words[slot + ITEM] = this.parts.links.items.add(place, (end - used) * this.#itemSize);
  }

  /** Every field of every entry comes through this loop, so it calls nothing. */
  #link(slots: Int32Array, count: number, number: number, unit: number): void {
    const { cache, links, isCompact, isUnseen } = this.parts;
    const { words } = cache;
    const { steps } = links;
    const { flushed } = this;
    const itemSize = this.#itemSize;
    // In a compact file, the list's last array and its fill follow the count.
    const stepSize = isCompact ? 16 : 8;
    steps.reserve(count, count * stepSize);
    const items = links.items.view;
    const { view, offsets, lengths } = steps;
    let { count: stepCount, length } = steps;
    for (let index = 0; index < count; index++) {
      const slot = slots[index] as number;
      const total = (words[slot + COUNT] as number) + 1;
      words[slot + COUNT] = total;
      if (total === 1 && slot !== ALL_ENTRIES) continue;
      const used = words[slot + USED] as number;
      const listed = words[slot + LISTED] as number;
      const item = words[slot + ITEM] as number;
      items.setInt32(item, unit << 3, true);
      if (!isCompact) items.setInt32(item + 4, unit >> 29, true);
      words[slot + ITEM] = item + itemSize;
      words[slot + USED] = used + 1;
      words[slot + LISTED] = number;
      // Its count is in the header.
      if (slot === ALL_ENTRIES) continue;

      // Consecutive entries of one array share a step, since nobody can pass over one of them for a later one.
      let step = words[slot + STEP] as number;
      if (listed <= flushed || !(isUnseen || (listed === number - 1 && used !== 0))) {
        offsets[stepCount] = (words[slot + UNIT] as number) * 8 + format.DATA_ENTRY_COUNT;
        lengths[stepCount++] = stepSize;
        step = length;
        length += stepSize;
        words[slot + STEP] = step;
      }
      view.setInt32(step, total, true);
      if (!isCompact) continue;
      view.setInt32(step + 8, (words[slot + ARRAY] as number) << 3, true);
      view.setInt32(step + 12, used + 1, true);
    }
    steps.count = stepCount;
    steps.length = length;
  }

  /** A value holds its first entry itself. */
  #addFirst(owner: number, entry: number): void {
    const { tail, links } = this.parts;
    if (owner >= tail.start) {
      const at = (owner - tail.start) | 0;
      putNumber(tail.view, at + format.DATA_FIRST_ENTRY, entry);
      tail.view.setInt32(at + format.DATA_ENTRY_COUNT, 1, true);
    } else {
      links.store(owner + format.DATA_FIRST_ENTRY, entry);
      links.store(owner + format.DATA_ENTRY_COUNT, 1);
    }
  }

  #addArray(slot: number): void {
    const { cache, tail, links, header } = this.parts;
    const { words } = cache;
    const previous = (words[slot + ARRAY] as number) * 8;
    const capacity = nextCapacity(words[slot + CAPACITY] as number);
    tail.add(format.ENTRY_ARRAY, format.ARRAY_ITEMS + capacity * this.#itemSize);
    if (previous !== 0) links.store(previous + format.ARRAY_NEXT, tail.lastObject);
    else if (slot === ALL_ENTRIES) header.put("entryArrayOffset", tail.lastObject);
    else links.store((words[slot + UNIT] as number) * 8 + format.DATA_ENTRY_ARRAY, tail.lastObject);
    words[slot + ARRAY] = tail.lastObject / 8;
    words[slot + USED] = 0;
    words[slot + CAPACITY] = capacity;
    this.arrayCount++;
  }
}
