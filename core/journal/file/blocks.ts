// Reads files through one small pool of blocks. Mapping them would be simpler, but journald truncates files,
// and JavaScript cannot survive the SIGBUS that follows.

import type { JournalSource } from "./source.ts";

const BLOCK_BITS = 12;
const BLOCK_SIZE = 1 << BLOCK_BITS;
/** Each read takes in the start of the next block, so this many bytes from any offset are contiguous in the pool. */
export const CONTIGUOUS = 1024;
/** In blocks. */
const LONGEST_READ = 16;
const FIRST_SLOTS = 48;
const FEWEST_SLOTS = 192;
const SLOTS_PER_FILE = 16;
/** Allocating 8 MiB in all starts a garbage collection, which a run on few files is spared. */
const SMALL_POOL_SLOTS = 768;
const FILES_IN_SMALL_POOL = 64;
const LARGE_POOL_SLOTS = 8192;

/** Replaced only when a file is opened. */
export let pool = Buffer.allocUnsafeSlow(SMALL_POOL_SLOTS * BLOCK_SIZE);
export let poolView = new DataView(pool.buffer, 0, pool.length);
export let poolWords = new Int32Array(pool.buffer, 0, pool.length / 4);

// The slots are filled in a ring. For each: the table that points to it, and the block's number there.
const slotTables: (Int32Array | undefined)[] = [];
const slotBlocks: number[] = [];
let nextSlot = 0;
let reads = 0;
let openFiles = 0;

function enlargePool(): void {
  const used = pool.subarray(0, slotTables.length * BLOCK_SIZE);
  pool = Buffer.allocUnsafeSlow(LARGE_POOL_SLOTS * BLOCK_SIZE);
  poolView = new DataView(pool.buffer, 0, pool.length);
  poolWords = new Int32Array(pool.buffer, 0, pool.length / 4);
  used.copy(pool);
}

/** Frees `count` adjoining slots and returns the first. */
function takeSlots(count: number): number {
  // Few slots stay in the processor's cache; more are needed only when many files interleave.
  // And touching a slot for the first time costs more than a read, so a short run keeps to a handful.
  const ringSize = Math.min(
    pool.length / BLOCK_SIZE,
    FEWEST_SLOTS + SLOTS_PER_FILE * openFiles,
    FIRST_SLOTS + reads++ / 4,
  );
  const first = nextSlot + count > ringSize ? 0 : nextSlot;
  nextSlot = first + count;
  for (let slot = first; slot < nextSlot; slot++) {
    const table = slotTables[slot];
    if (table !== undefined) table[slotBlocks[slot] as number] = 0;
    slotTables[slot] = undefined;
    slotBlocks[slot] = 0;
  }
  return first;
}

/** Apart, so that the JIT sees no double where only small numbers have come. */
const joinLarge = (low: number, high: number): number => (high >>> 0) * 2 ** 32 + (low >>> 0);

/** Inexact beyond 2^53, which no valid offset or size reaches. */
export const joinHalves = (low: number, high: number): number => (high === 0 && low >= 0 ? low : joinLarge(low, high));

/** The 64-bit number at `at`, a multiple of 4. */
export function poolNumber(at: number): number {
  return joinHalves(poolWords[at >> 2] as number, poolWords[(at >> 2) + 1] as number);
}

/** The same number, in the form that the JIT can keep in an integer register if it fits one. */
export const asInteger = (value: number): number => (value < 2 ** 31 ? value | 0 : value);

export class Blocks {
  /** The file's size, as last seen. */
  size = 0;
  /** For each block, its position in the pool plus one, or 0. */
  #table = new Int32Array(0);

  constructor(readonly source: JournalSource) {
    if (++openFiles > FILES_IN_SMALL_POOL && pool.length < LARGE_POOL_SLOTS * BLOCK_SIZE) enlargePool();
    this.forget();
  }

  /** Drops what was read, because the file may have changed. */
  forget(): void {
    this.size = asInteger(this.source.size());
    this.#table = new Int32Array(Math.floor(this.size / BLOCK_SIZE) + 1);
  }

  /** Where the byte at `offset`, which is below `size`, is in the pool. Valid until the next call on any file. */
  position(offset: number): number {
    const block = offset < 2 ** 31 ? offset >> BLOCK_BITS : Math.floor(offset / BLOCK_SIZE);
    return ((this.#table[block] as number) || this.#load(block)) - 1 + (offset & (BLOCK_SIZE - 1));
  }

  /** Whether `length` bytes from `offset` are contiguous in the pool. */
  isContiguous(offset: number, length: number): boolean {
    return (offset & (BLOCK_SIZE - 1)) + length <= BLOCK_SIZE + CONTIGUOUS;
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

  /** How many blocks in a row from `start`, going by `step`, are in the pool or, without `isLoaded`, are not. */
  #streak(start: number, step: number, isLoaded: boolean): number {
    const table = this.#table;
    let count = 0;
    for (let block = start; count < LONGEST_READ && block >= 0 && block < table.length; block += step, count++)
      if ((table[block] !== 0) !== isLoaded) break;
    return count;
  }

  /** Reads as far ahead, in either direction, as reading has already come: one block after a leap, more in a scan. */
  #load(block: number): number {
    const before = this.#streak(block - 1, -1, true);
    const after = this.#streak(block + 1, 1, true);
    const step = after > before ? -1 : 1;
    const count = Math.max(1, Math.min(Math.max(before, after), this.#streak(block, step, false)));
    const first = step === 1 ? block : block - count + 1;
    const slot = takeSlots(count + 1);
    this.read(pool.subarray(slot * BLOCK_SIZE, (slot + count) * BLOCK_SIZE + CONTIGUOUS), first * BLOCK_SIZE);
    for (let index = 0; index < count; index++) {
      slotTables[slot + index] = this.#table;
      slotBlocks[slot + index] = first + index;
      this.#table[first + index] = (slot + index) * BLOCK_SIZE + 1;
    }
    return (slot + block - first) * BLOCK_SIZE + 1;
  }
}
