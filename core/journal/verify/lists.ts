// Checks that the lists of entries say what the entries say. Looking each link up would jump all over the file.
// Instead every (value, entry) pair is added to a checksum when the entry names it, and taken off when a list
// does; the search for the culprit is needed only if something is left.

import { randomBytes } from "../../../native/libc/mod.ts";
import { CONTIGUOUS, poolView } from "../file/blocks.ts";
import { Entry } from "../file/entry.ts";
import { ChainedList, FORWARD } from "../file/entry-list.ts";
import type { JournalFile } from "../file/file.ts";
import { ARRAY_ITEMS, ARRAY_NEXT, ENTRY_ITEMS } from "../file/format.ts";
import type { OffsetSet } from "../file/offset-set.ts";

/** Stands for the list of all entries where the offset of a value is expected. */
const ALL_ENTRIES = 1;

interface OpenList {
  owner: number;
  remaining: number;
  previous: number;
}

function pairHash(owner: number, entry: number, salt: number): number {
  const mixed = (Math.imul(owner ^ salt, 0x9e3779b1) + entry) | 0;
  const spread = Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b);
  return spread ^ (spread >>> 13);
}

export class ListCheck {
  /** Random, so that no file can be made to cancel out. */
  readonly #salt = randomBytes(4).readInt32LE();
  /** By the offset of the array in which each goes on. */
  readonly #open = new Map<number, OpenList>();
  #balance = 0;
  #isSuspect = false;

  constructor(
    readonly file: JournalFile,
    readonly values: OffsetSet,
  ) {
    const { header } = file;
    this.#expect(header.number("entryArrayOffset"), {
      owner: ALL_ENTRIES,
      remaining: header.number("entryCount"),
      previous: 0,
    });
  }

  value(offset: number, firstEntry: number, array: number, count: number): void {
    if ((firstEntry === 0) !== (count === 0))
      throw this.file.damaged(offset, "a value's count of entries contradicts its list");
    if (count > 0) this.#balance = (this.#balance - pairHash(offset, firstEntry, this.#salt)) | 0;
    if (count > 1) this.#expect(array, { owner: offset, remaining: count - 1, previous: firstEntry });
  }

  entry({ offset, itemCount, itemSize }: Entry): void {
    const { file, values } = this;
    const salt = this.#salt;
    const { view, start, end } = file.span(offset + ENTRY_ITEMS, itemCount * itemSize);
    let balance = (this.#balance + pairHash(ALL_ENTRIES, offset, salt)) | 0;
    for (let at = start; at < end; at += itemSize) {
      const item = view.getUint32(at, true) + (itemSize === 4 ? 0 : view.getUint32(at + 4, true) * 2 ** 32);
      if (!values.has(item)) throw file.damaged(offset, `an entry refers to byte ${item}, where no indexed value is`);
      balance = (balance + pairHash(item, offset, salt)) | 0;
    }
    this.#balance = balance;
  }

  array(offset: number, size: number): void {
    const { file } = this;
    const itemSize = file.isCompact ? 4 : 8;
    const next = file.numberAt(offset + ARRAY_NEXT);
    if (size <= ARRAY_ITEMS || size % itemSize !== 0 || (next !== 0 && next <= offset))
      throw file.damaged(offset, "an entry array is malformed");
    const list = this.#open.get(offset);
    if (list === undefined) return;
    this.#open.delete(offset);
    const count = Math.min(list.remaining, (size - ARRAY_ITEMS) / itemSize);
    const end = offset + ARRAY_ITEMS + count * itemSize;
    for (let from = offset + ARRAY_ITEMS; from < end; from += CONTIGUOUS) {
      this.#takeOff(list, file.blocks.position(from), Math.min(CONTIGUOUS, end - from));
    }
    list.remaining -= count;
    this.#expect(next, list);
  }

  /** Links from `horizon` on are to entries written since the check began. */
  finish(entries: OffsetSet, horizon: number): void {
    if (this.#balance === 0 && !this.#isSuspect && this.#open.size === 0) return;
    const { file } = this;
    for (const owner of [ALL_ENTRIES, ...this.values]) {
      const list = owner === ALL_ENTRIES ? ChainedList.ofFile(file) : ChainedList.ofData(file, owner);
      for (let index = 0, previous = 0; index < list.length && list.at(index) < horizon; previous = list.at(index++)) {
        const listed = list.at(index);
        if (!entries.has(listed) || listed <= previous)
          throw file.damaged(listed, "a list of entries leads here, where its next entry is not");
      }
    }
    this.#findUnlisted(entries);
  }

  #takeOff(list: OpenList, position: number, length: number): void {
    const itemSize = this.file.isCompact ? 4 : 8;
    const salt = this.#salt;
    let { previous } = list;
    let balance = this.#balance;
    for (let at = position; at < position + length; at += itemSize) {
      const item = poolView.getUint32(at, true) + (itemSize === 4 ? 0 : poolView.getUint32(at + 4, true) * 2 ** 32);
      if (item <= previous || item >= this.values.end) this.#isSuspect = true;
      balance = (balance - pairHash(list.owner, item, salt)) | 0;
      previous = item;
    }
    list.previous = previous;
    this.#balance = balance;
  }

  #expect(array: number, list: OpenList): void {
    if (list.remaining === 0) return;
    this.#isSuspect ||= this.#open.has(array);
    this.#open.set(array, list);
  }

  /** The last entry is exempt: a writer that ran out of room leaves it half linked, and no harm is done. */
  #findUnlisted(entries: OffsetSet): void {
    const { file } = this;
    const entry = new Entry(file);
    const lists = new Map<number, ChainedList>();
    for (const offset of entries[Symbol.iterator]().take(Math.max(0, entries.size - 1))) {
      entry.load(offset);
      for (let index = 0; index < entry.itemCount; index++) {
        if (lists.size > 65536) lists.clear();
        const list = lists.getOrInsertComputed(entry.item(index), (value) => ChainedList.ofData(file, value));
        if (list.seek(offset, FORWARD) !== offset)
          throw file.damaged(offset, `an entry is missing from the list of its value at byte ${entry.item(index)}`);
      }
    }
  }
}
