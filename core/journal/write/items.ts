// The items of the entry in hand: from its fields to the slots of their values, and from those to the ENTRY object.

import { digest } from "../../crypto/table-hashes.ts";
import { withRoom } from "./bytes.ts";
import { ALL_ENTRIES, HASH, LATEST, MISSING, UNIT, XOR } from "./cache.ts";
import type { Fields } from "./fields.ts";
import type { EntryLists } from "./lists.ts";
import { VALUE_OVERHEAD, type Values } from "./values.ts";

const FEW_ITEMS = 48;

export class EntryItems {
  /** The lists that the entry joins: that of all entries, then one for each item. */
  slots = new Int32Array(64).fill(ALL_ENTRIES);
  /** Of `slots`. */
  count = 1;
  /** The entry's hash, in two halves. */
  readonly hash = new Int32Array(2);
  /** Of the fields that are new. */
  #newHashes = new Int32Array(64);
  #newCount = 0;

  constructor(
    readonly values: Values,
    readonly lists: EntryLists,
    readonly itemSize: number,
  ) {}

  /** In the ENTRY object. */
  get size(): number {
    return (this.count - 1) * this.itemSize;
  }

  /** Sets the slots of the fields that the file has, and returns the most that items, values and arrays can take. */
  lookUp(groups: readonly Fields[]): number {
    const { cache } = this.values;
    let size = 0;
    let total = 0;
    this.#newCount = 0;
    for (let group = 0; group < groups.length; group++) {
      const fields = groups[group] as Fields;
      if (fields.generation !== cache.generation) {
        // What it knew of another file's cache is overwritten.
        fields.generation = 0;
        cache.guess(fields);
        const { slots, count } = fields;
        for (let index = 0; index < count; index++) if (slots[index] === MISSING) size += this.#find(fields, index);
      }
      size += this.lists.growthOf(fields.slots, fields.count);
      total += fields.count;
    }
    size += this.lists.growthOf(this.slots, 1);
    if (total >= this.slots.length) this.slots = withRoom(this.slots, total + 1);
    return size + total * this.itemSize;
  }

  /** After `lookUp`: adds the new values, and collects each slot once. `number` is that of the entry in its file. */
  gather(groups: readonly Fields[], number: number): void {
    if (this.#newCount > 0) this.#addNew(groups);
    const items = this.slots;
    const { words, generation } = this.values.cache;
    let total = 1;
    let low = 0;
    let high = 0;
    for (let group = 0; group < groups.length; group++) {
      const fields = groups[group] as Fields;
      const { slots, count } = fields;
      for (let index = 0; index < count; index++) {
        const slot = slots[index] as number;
        // As in systemd, a field that is given twice cancels out.
        low ^= words[slot + XOR] as number;
        high ^= words[slot + XOR + 1] as number;
        if (words[slot + LATEST] === number) continue;
        words[slot + LATEST] = number;
        items[total++] = slot;
      }
      fields.generation = generation;
    }
    this.hash[0] = low;
    this.hash[1] = high;
    this.count = total;
  }

  /** Into the order of the file. */
  sort(): void {
    const { slots, count } = this;
    const { words } = this.values.cache;
    if (count > FEW_ITEMS) sortByOffset(slots.subarray(1, count), words);
    for (let index = 2; index < count; index++) {
      const slot = slots[index] as number;
      const unit = words[slot + UNIT] as number;
      let at = index;
      // The list of all entries has the unit 0, and so ends the search.
      for (
        let other = slots[at - 1] as number;
        (words[other + UNIT] as number) > unit;
        other = slots[--at - 1] as number
      )
        slots[at] = other;
      slots[at] = slot;
    }
  }

  write(view: DataView, start: number): void {
    const { slots, count, itemSize } = this;
    const { words } = this.values.cache;
    for (let index = 1, at = start; index < count; index++, at += itemSize) {
      const slot = slots[index] as number;
      const unit = words[slot + UNIT] as number;
      view.setInt32(at, unit << 3, true);
      if (itemSize === 4) continue;
      view.setInt32(at + 4, unit >> 29, true);
      view.setInt32(at + 8, words[slot + HASH] as number, true);
      view.setInt32(at + 12, words[slot + HASH + 1] as number, true);
    }
  }

  #addNew(groups: readonly Fields[]): void {
    let hashes = 0;
    for (let group = 0; group < groups.length; group++) {
      const { sink, slots, bounds, count } = groups[group] as Fields;
      for (let index = 0; index < count; index++) {
        if (slots[index] !== MISSING) continue;
        digest[0] = this.#newHashes[hashes++] as number;
        digest[1] = this.#newHashes[hashes++] as number;
        slots[index] = this.values.add(sink.view, bounds[2 * index] as number, bounds[2 * index + 1] as number);
      }
    }
  }

  /** Returns the most that the value adds to the file. */
  #find({ sink, bounds, hashes, slots }: Fields, index: number): number {
    const start = bounds[2 * index] as number;
    const end = bounds[2 * index + 1] as number;
    const slot = this.values.find(sink.view, start, end);
    if (slot !== MISSING) {
      slots[index] = slot;
      this.values.cache.correctGuess(hashes[index] as number, slot);
      return 0;
    }
    if (this.#newCount === this.#newHashes.length) this.#newHashes = withRoom(this.#newHashes, this.#newCount + 2);
    this.#newHashes[this.#newCount++] = digest[0] as number;
    this.#newHashes[this.#newCount++] = digest[1] as number;
    return VALUE_OVERHEAD + end - start;
  }
}

function sortByOffset(slots: Int32Array, words: Int32Array): void {
  slots.sort((a, b) => (words[a + UNIT] as number) - (words[b + UNIT] as number));
}
