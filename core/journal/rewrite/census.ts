// Sizes the hash tables of a file for the entries that are to be copied to it.

import type { Entry } from "../file/entry.ts";
import type { JournalFile } from "../file/file.ts";
import { ENTRY_ITEMS } from "../file/format.ts";
import { FIELD_BUCKETS } from "../write/open.ts";
import { bucketsFor } from "../write/table.ts";

/** No two DATA objects start within this many bytes, so one bit for each such stretch tells them apart. */
const SMALLEST_DATA = 64;
const FEWEST_BUCKETS = 127;

export class Census {
  /** One that is in several files counts once for each. */
  #values = 0;
  readonly #seen = new Map<JournalFile, Uint8Array>();

  add({ file, offset, itemCount, itemSize }: Entry): void {
    const seen = this.#seen.get(file) ?? this.#start(file);
    const { view, start, end } = file.span(offset + ENTRY_ITEMS, itemCount * itemSize);
    for (let at = start; at < end; at += itemSize) {
      const high = itemSize === 4 ? 0 : view.getInt32(at + 4, true);
      const place = (view.getInt32(at, true) >>> 6) | (high << 26);
      const bits = seen[place >>> 3] ?? 255;
      if ((bits & (1 << (place & 7))) !== 0) continue;
      seen[place >>> 3] = bits | (1 << (place & 7));
      this.#values++;
    }
  }

  get buckets(): { dataBuckets: number; fieldBuckets: number } {
    const names = this.#seen.keys().reduce((most, { header }) => Math.max(most, header.number("fieldCount")), 0);
    return {
      dataBuckets: Math.max(FEWEST_BUCKETS, bucketsFor(this.#values)),
      // Files mostly have the same names. A header's count is only a claim.
      fieldBuckets: Math.max(FIELD_BUCKETS, bucketsFor(Math.min(2 * names, this.#values))),
    };
  }

  #start(file: JournalFile): Uint8Array {
    return this.#seen.getOrInsert(file, new Uint8Array(Math.ceil(file.blocks.size / SMALLEST_DATA / 8) + 1));
  }
}
