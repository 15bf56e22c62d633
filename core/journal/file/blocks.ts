// Reads files through one small pool of blocks. Mapping them would be simpler, but journald truncates files,
// and JavaScript cannot survive the SIGBUS that follows.

import type { JournalSource } from "./source.ts";

const BLOCK_SIZE = 16 * 1024;
/** Each block carries the start of the next, so this many bytes from any offset are contiguous in the pool. */
export const CONTIGUOUS = 1024;
const SLOT_SIZE = BLOCK_SIZE + CONTIGUOUS;
const MOST_SLOTS = 1024;
const FIRST_SLOTS = 16;
const FEWEST_SLOTS = 64;
const SLOTS_PER_FILE = 4;

export const pool = Buffer.allocUnsafeSlow(MOST_SLOTS * SLOT_SIZE);
export const poolView = new DataView(pool.buffer, 0, pool.length);

interface Slot {
  bytes: Buffer;
  /** The table that points here, and the block's number in it. */
  table: Int32Array;
  block: number;
}

const slots: Slot[] = [];
let nextSlot = 0;
let loads = 0;
let openFiles = 0;

/** A 64-bit number in the pool; inexact beyond 2^53, which no valid offset or size reaches. */
export function poolNumber(at: number): number {
  const high = poolView.getUint32(at + 4, true);
  return high === 0 ? poolView.getUint32(at, true) : high * 2 ** 32 + poolView.getUint32(at, true);
}

export class Blocks {
  /** The file's size, as last seen. */
  size = 0;
  /** For each block, its position in the pool plus one, or 0. */
  #table = new Int32Array(0);

  constructor(readonly source: JournalSource) {
    openFiles++;
    this.forget();
  }

  /** Drops what was read, because the file may have changed. */
  forget(): void {
    this.size = this.source.size();
    this.#table = new Int32Array(Math.floor(this.size / BLOCK_SIZE) + 1);
  }

  /** Where the byte at `offset`, which is below `size`, is in the pool. Valid until the next call on any file. */
  position(offset: number): number {
    const block = (offset / BLOCK_SIZE) | 0;
    return ((this.#table[block] as number) || this.#load(block)) - 1 + (offset & (BLOCK_SIZE - 1));
  }

  /** Whether `length` bytes from `offset` are contiguous in the pool. */
  isContiguous(offset: number, length: number): boolean {
    return (offset & (BLOCK_SIZE - 1)) + length <= SLOT_SIZE;
  }

  /** Reads past the pool. What lies beyond the end of the file comes as zeros, and lowers `size`. */
  read(into: Buffer, offset: number): void {
    const count = this.source.read(into, offset);
    if (count === into.length) return;
    into.fill(0, count);
    this.size = Math.min(this.size, offset + count);
  }

  /** Gives up the share of the pool. */
  release(): void {
    openFiles--;
  }

  #load(block: number): number {
    // Few slots stay in the processor's cache; more are needed only when many files interleave.
    // And touching a slot for the first time costs more than several reads, so a short run keeps to a handful.
    if (nextSlot >= Math.min(MOST_SLOTS, FEWEST_SLOTS + SLOTS_PER_FILE * openFiles, FIRST_SLOTS + loads++ / 16))
      nextSlot = 0;
    const start = nextSlot * SLOT_SIZE;
    slots[nextSlot] ??= { bytes: pool.subarray(start, start + SLOT_SIZE), table: this.#table, block };
    const slot = slots[nextSlot++] as Slot;
    slot.table[slot.block] = 0;
    this.read(slot.bytes, block * BLOCK_SIZE);
    slot.table = this.#table;
    slot.block = block;
    this.#table[block] = start + 1;
    return start + 1;
  }
}
