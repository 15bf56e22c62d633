// The index of a damaged file, rebuilt in memory from what a scan found.

import { decodeBytes } from "../../../native/bytes.ts";
import { digest } from "../../crypto/table-hashes.ts";
import { Entry } from "./entry.ts";
import { type EntryList, FORWARD, MemoryList, NO_ENTRIES } from "./entry-list.ts";
import { type JournalFile, Span } from "./file.ts";
import { DATA_ENTRY_ARRAY, DATA_FIRST_ENTRY } from "./format.ts";
import { listedOffsets, loads, type Salvage } from "./salvage.ts";
import type { Index } from "./stored-index.ts";

const EQUALS = 0x3d;

/** The entries that hold value number `n` are `entries[starts[n]]` up to `entries[starts[n + 1]]`. */
interface Holders {
  starts: Uint32Array;
  entries: Uint32Array;
}

function union(lists: readonly Uint32Array[]): Uint32Array {
  if (lists.length === 1) return lists[0] as Uint32Array;
  return Uint32Array.from(lists.flatMap((list) => [...list]))
    .sort()
    .filter((unit, index, all) => unit !== all[index - 1]);
}

export class SalvagedIndex implements Index {
  #holders: Holders | undefined;
  #fields: Map<string, number[]> | undefined;
  readonly #values: EntryList;

  constructor(
    readonly file: JournalFile,
    readonly found: Salvage,
  ) {
    this.#values = new MemoryList(found.values);
  }

  entries(): EntryList {
    return new MemoryList(this.found.entries);
  }

  lastEntry(): number {
    return this.entries().last();
  }

  /** Edits can leave several values with one payload. */
  entriesWith(payload: Buffer): EntryList {
    this.file.hash(Span.of(payload).view, 0, payload.length);
    const hash = digest[0] as number;
    const { hashes } = this.found;
    const lists: Uint32Array[] = [];
    for (let n = hashes.indexOf(hash); n >= 0; n = hashes.indexOf(hash, n + 1)) {
      if (payload.equals(this.file.payload(this.#values.at(n)).contents()))
        lists.push(this.#holdersOf(this.#values.at(n)));
    }
    return lists.length === 0 ? NO_ENTRIES : new MemoryList(union(lists));
  }

  entriesHolding(offset: number): EntryList {
    return new MemoryList(this.#holdersOf(offset));
  }

  valuesOf(name: string): Iterable<number> {
    return this.#valuesByField().get(name)?.toReversed() ?? [];
  }

  fieldNames(): Iterable<string> {
    return this.#valuesByField().keys();
  }

  /** An entry that has lost the item may still be on the value's own list. */
  #holdersOf(offset: number): Uint32Array {
    const { file } = this;
    this.#holders ??= this.#findHolders();
    const { starts, entries } = this.#holders;
    const n = this.#valueNumber(offset);
    const found = new MemoryList(entries.subarray(starts[n], starts[n + 1]));
    const entry = new Entry(file);
    const others: number[] = [];
    const consider = (listed: number): void => {
      if (found.seek(listed, FORWARD) !== listed && loads(entry, listed)) others.push(listed / 8);
    };
    consider(file.numberAt(offset + DATA_FIRST_ENTRY));
    for (const listed of listedOffsets(file, offset + DATA_ENTRY_ARRAY)) consider(listed);
    return others.length === 0 ? found.units : union([found.units, Uint32Array.from(others)]);
  }

  #valueNumber(offset: number): number {
    return this.#values.bisect((other) => other < offset);
  }

  #forEachHolding(visit: (valueNumber: number, entryUnit: number) => void): void {
    const entry = new Entry(this.file);
    const latestHolder = new Uint32Array(this.#values.length);
    for (const unit of this.found.entries) {
      entry.load(unit * 8);
      for (let index = 0; index < entry.itemCount; index++) {
        const item = entry.item(index);
        const n = this.#valueNumber(item);
        if (this.#values.at(n) !== item || latestHolder[n] === unit) continue;
        latestHolder[n] = unit;
        visit(n, unit);
      }
    }
  }

  #findHolders(): Holders {
    const starts = new Uint32Array(this.#values.length + 1);
    this.#forEachHolding((n) => (starts[n + 1] as number)++);
    for (let n = 1; n < starts.length; n++) (starts[n] as number) += starts[n - 1] as number;
    const entries = new Uint32Array(starts.at(-1) as number);
    const next = starts.slice();
    this.#forEachHolding((n, unit) => {
      entries[(next[n] as number)++] = unit;
    });
    return { starts, entries };
  }

  #valuesByField(): Map<string, number[]> {
    if (this.#fields !== undefined) return this.#fields;
    const fields = new Map<string, number[]>();
    for (const unit of this.found.values) {
      const payload = this.file.payload(unit * 8).contents();
      const equals = payload.indexOf(EQUALS);
      if (equals > 0) fields.getOrInsert(decodeBytes(payload, 0, equals), []).push(unit * 8);
    }
    this.#fields = fields;
    return fields;
  }
}
