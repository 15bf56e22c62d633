// The names of an export's fields. Most entries have those of the entry before, in the same order.

import { copyBytes, isSameBytes, quickHash, viewOf } from "../write/bytes.ts";
import type { Fields } from "../write/fields.ts";

const LONGEST_NAME = 64;
const EQUALS = 0x3d;
const ZERO = 0x30;
const UNDERSCORE = 0x5f;
const LINES_KEPT = 64;
/** A line that goes further is left to the parser, which does not search it anew each time that more of it arrives. */
const LONGEST_STRETCH = 16 * 1024;
/** A name and its "=". */
const LINE_ROOM = LONGEST_NAME + 1;

// What a name means to the parser.
export const INVALID = 0;
export const ORDINARY = 1;
export const BOOT = 2;
export const REALTIME_STAMP = 3;
export const MONOTONIC_STAMP = 4;
/** It says where an entry was in the journal that it came from. */
export const ADDRESS = 5;
export const RESERVED = 6;

const SPECIAL = Object.entries({
  _BOOT_ID: BOOT,
  __REALTIME_TIMESTAMP: REALTIME_STAMP,
  __MONOTONIC_TIMESTAMP: MONOTONIC_STAMP,
  __CURSOR: ADDRESS,
  __SEQNUM: ADDRESS,
  __SEQNUM_ID: ADDRESS,
}).map(([name, kind]) => ({ name: viewOf(Buffer.from(name)), length: name.length, kind }));

const IS_IN_NAME = Uint8Array.from({ length: 256 }, (_, byte) => Number(/[A-Z0-9_]/.test(String.fromCharCode(byte))));

function kindOf(view: DataView, start: number, end: number): number {
  if (end === start || (view.getUint8(start) - ZERO) >>> 0 <= 9) return INVALID;
  if (view.getUint8(start) !== UNDERSCORE) return ORDINARY;
  for (let index = 0; index < SPECIAL.length; index++) {
    const { name, length, kind } = SPECIAL[index] as (typeof SPECIAL)[number];
    if (length === end - start && isSameBytes(name, 0, view, start, length)) return kind;
  }
  return end - start > 1 && view.getUint8(start + 1) === UNDERSCORE ? RESERVED : ORDINARY;
}

export class Names {
  /** Of the name that was scanned last. */
  kind = INVALID;
  /** For each field of an entry, the "NAME=" of the ordinary line that came there last, its length and its hash. */
  readonly #starts = viewOf(new Uint8Array(LINES_KEPT * LINE_ROOM));
  readonly #lengths = new Int32Array(LINES_KEPT);
  readonly #hashes = new Int32Array(LINES_KEPT);

  /** Where the name at `start` ends. It is that of the next of `fields`, if of any. */
  scan({ sink, count }: Fields, start: number): number {
    const { bytes, view, length } = sink;
    const longest = Math.min(length, start + LONGEST_NAME);
    let end = start;
    while (end < longest && IS_IN_NAME[bytes[end] as number] === 1) end++;
    this.kind = kindOf(view, start, end);
    if (this.kind === ORDINARY && count < LINES_KEPT && end < length && bytes[end] === EQUALS) {
      copyBytes(view, start, this.#starts, count * LINE_ROOM, end + 1 - start);
      this.#lengths[count] = end + 1 - start;
      this.#hashes[count] = quickHash(view, start, end);
    }
    return end;
  }

  /**
   * Adds short lines to `fields` for as long as they have the names expected, and returns where the first other line
   * starts. Most of the input comes through this loop, so it calls nothing, and hashes while it looks for the newline.
   */
  takeExpected(fields: Fields, from: number): number {
    const { sink, bounds, hashes } = fields;
    const { view } = sink;
    const starts = this.#starts;
    const lengths = this.#lengths;
    const seeds = this.#hashes;
    const most = Math.min(LINES_KEPT, hashes.length);
    const limit = Math.min(sink.length, from + LONGEST_STRETCH) - 4;
    const first = fields.count;
    let count = first;
    let start = from;
    for (; count < most; count++) {
      const length = lengths[count] as number;
      let at = start + length;
      if (length === 0 || at > limit || !isSameBytes(starts, count * LINE_ROOM, view, start, length)) break;
      let hash = seeds[count] as number;
      let word = 0;
      let newlines = 0;
      for (; at <= limit; at += 4) {
        word = view.getInt32(at, true) ^ 0x0a0a0a0a;
        newlines = (word - 0x01010101) & ~word & 0x80808080;
        if (newlines !== 0) break;
        hash = (((hash << 5) | (hash >>> 27)) + word) | 0;
      }
      if (newlines === 0) break;
      const before = (newlines - 1) & ~newlines;
      const end = at + ((32 - Math.clz32(before)) >> 3);
      hashes[count] = Math.imul(Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) ^ (word & before), 0x9e3779b1);
      bounds[2 * count] = start;
      bounds[2 * count + 1] = end;
      start = end + 1;
    }
    fields.count = count;
    fields.size += start - from - (count - first);
    return start;
  }
}
