// Maps from the offsets of objects to small numbers, without allocating.

import { FILE_SIZE_LIMIT, type JournalFile } from "../file.ts";

// A slot: the offset in units of 8 bytes, its file's serial (never 0), and the number.
const SLOT_WORDS = 4;
/** The table starts small, for the sake of short runs, and grows when it is cleared. */
const FIRST_SLOTS = 1 << 10;
const USUAL_SLOTS = 1 << 16;

/** No object is at offset 0, so that stands for any impossible offset. */
const unitOf = (offset: number): number => ((offset & 7) === 0 && offset < FILE_SIZE_LIMIT ? (offset / 8) | 0 : 0);

export class OffsetTable {
  #slots = new Int32Array(FIRST_SLOTS * SLOT_WORDS);
  #count = 0;

  get isFull(): boolean {
    return this.#count * 2 * SLOT_WORDS >= this.#slots.length;
  }

  get({ serial }: JournalFile, offset: number): number | undefined {
    const slot = this.#slotOf(serial, unitOf(offset));
    return this.#slots[slot + 1] === 0 ? undefined : this.#slots[slot + 2];
  }

  /** Only for a new offset, and while the table is not full. */
  set({ serial }: JournalFile, offset: number, value: number): void {
    const slot = this.#slotOf(serial, unitOf(offset));
    this.#slots[slot] = unitOf(offset);
    this.#slots[slot + 1] = serial;
    this.#slots[slot + 2] = value;
    this.#count++;
  }

  /** `scale`, a power of two, multiplies the usual size. */
  clear(scale: number): void {
    const words = scale * USUAL_SLOTS * SLOT_WORDS;
    this.#slots = this.#slots.length < words ? new Int32Array(words) : this.#slots.fill(0);
    this.#count = 0;
  }

  #slotOf(serial: number, unit: number): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    let slot = ((Math.imul(unit + Math.imul(serial, 0x10001f), 0x9e3779b1) >>> 12) * SLOT_WORDS) & mask;
    while (slots[slot + 1] !== 0 && (slots[slot] !== unit || slots[slot + 1] !== serial))
      slot = (slot + SLOT_WORDS) & mask;
    return slot;
  }
}
