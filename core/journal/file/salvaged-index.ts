// The index of a damaged file, rebuilt in memory from what a scan found.

import { decodeBytes } from "../../../native/bytes.ts";
import { digest } from "../../crypto/table-hashes.ts";
import { Entry } from "./entry.ts";
import { type EntryList, MemoryList } from "./entry-list.ts";
import { type JournalFile, Span } from "./file.ts";
import type { Salvage } from "./salvage.ts";
import type { Index } from "./stored-index.ts";

const EQUALS = 0x3d;

/** The entries that hold value number `n` are `entries[starts[n]]` up to `entries[starts[n + 1]]`. */
interface Holders {
  starts: Uint32Array;
  entries: Uint32Array;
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

  findValue(payload: Buffer): number {
    this.file.hash(Span.of(payload).view, 0, payload.length);
    const hash = digest[0] as number;
    const { hashes } = this.found;
    for (let n = hashes.indexOf(hash); n >= 0; n = hashes.indexOf(hash, n + 1)) {
      if (payload.equals(this.file.payload(this.#values.at(n)).contents())) return this.#values.at(n);
    }
    return 0;
  }

  entriesHolding(offset: number): EntryList {
    this.#holders ??= this.#findHolders();
    const { starts, entries } = this.#holders;
    const n = this.#valueNumber(offset);
    return new MemoryList(entries.subarray(starts[n], starts[n + 1]));
  }

  valuesOf(name: string): Iterable<number> {
    return this.#valuesByField().get(name)?.toReversed() ?? [];
  }

  fieldNames(): Iterable<string> {
    return this.#valuesByField().keys();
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
