import { ByteSink } from "../text/byte-sink.ts";

/** Strings that end in NUL, each stored once. The empty one is at offset 0. */
export class StringPool {
  readonly sink = new ByteSink(64 * 1024);
  /** Offsets, by their strings' hash. */
  readonly #slots: Int32Array;

  /** It takes up to `most` strings. */
  constructor(most: number) {
    this.#slots = new Int32Array(2 ** Math.ceil(Math.log2(1.25 * most + 2)));
    this.sink.byte(0);
  }

  offsetOf(bytes: Buffer, start: number, end: number): number {
    if (start === end) return 0;
    const { sink } = this;
    const slots = this.#slots;
    const mask = slots.length - 1;
    let hash = 0;
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ (bytes[at] as number), 0x01000193);
    let slot = (hash ^ (hash >>> 15)) & mask;
    for (; slots[slot] !== 0; slot = (slot + 1) & mask) {
      const stored = sink.bytes;
      let from = start;
      let to = slots[slot] as number;
      for (; from < end && bytes[from] === stored[to]; from++) to++;
      if (from === end && stored[to] === 0) return slots[slot] as number;
    }
    slots[slot] = sink.length;
    sink.copy(bytes, start, end);
    sink.byte(0);
    return slots[slot] as number;
  }
}
