// What can be asked of one file, answered from the indexes stored in it.

import { unlessDamaged } from "./damage.ts";
import { Entry, SEQNUM } from "./entry.ts";
import { ChainedList, type EntryList, NO_ENTRIES } from "./entry-list.ts";
import type { JournalFile } from "./file.ts";
import { DATA } from "./format.ts";
import { fieldNames, fieldValues, HashTable } from "./tables.ts";

export interface Index {
  entries(): EntryList;
  /** The offset of the last entry, or 0. */
  lastEntry(): number;
  /** The entries that hold `payload`, a "NAME=value". */
  entriesWith(payload: Buffer): EntryList;
  /** The entries that hold the DATA object at `offset`. */
  entriesHolding(offset: number): EntryList;
  /** The offsets of the DATA objects of the field `name`, newest first. */
  valuesOf(name: string): Iterable<number>;
  fieldNames(): Iterable<string>;
}

export class StoredIndex implements Index {
  #entries: EntryList | undefined;
  #lastEntry: number | undefined;

  constructor(readonly file: JournalFile) {}

  entries(): EntryList {
    this.#entries ??= ChainedList.ofFile(this.file);
    return this.#entries;
  }

  lastEntry(): number {
    this.#lastEntry ??= this.#lastByHeader() ?? this.entries().last();
    return this.#lastEntry;
  }

  entriesWith(payload: Buffer): EntryList {
    const offset = new HashTable(this.file, DATA).find(payload);
    return offset === 0 ? NO_ENTRIES : this.entriesHolding(offset);
  }

  entriesHolding(offset: number): EntryList {
    return ChainedList.ofData(this.file, offset);
  }

  valuesOf(name: string): Iterable<number> {
    return fieldValues(this.file, name);
  }

  fieldNames(): Iterable<string> {
    return fieldNames(this.file);
  }

  #lastByHeader(): number | undefined {
    const { header } = this.file;
    const claimed = header.number("tailEntryOffset");
    // In a file being written, this pointer and the count of entries may be of different moments.
    if (claimed === 0 || header.state === "online") return undefined;
    const seqnum = unlessDamaged(() => new Entry(this.file).load(claimed).exact(SEQNUM));
    return seqnum === header.exact("tailSeqnum") ? claimed : undefined;
  }
}
