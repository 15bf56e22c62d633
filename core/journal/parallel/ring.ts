// The slices that are planned and not yet written, in memory that all threads share.

import { Stamp } from "../file/entry.ts";
import { sharedCounters } from "./threads.ts";

/** The most output that a slice may have. Planning aims at a third of it. */
export const SLOT_BYTES = 2 * 1024 * 1024;

/** The states of a slot. One that is not OPEN or TAKEN belongs to the main thread. */
export const [IDLE, OPEN, TAKEN, DONE, FAILED] = [0, 1, 2, 3, 4];

export interface Slot {
  /** The cuts before and after the slice. */
  from: Float64Array;
  to: Float64Array;
  /** The offset of the next entry of each file, or 0, as found at the start of the slice and at its end. */
  firstHeads: Float64Array;
  lastHeads: Float64Array;
  output: SharedArrayBuffer;
  /** The length of the output, the number of entries in it, and the file of the last entry dealt with, or -1. */
  result: Int32Array;
  /** The words of the first and last entries dealt with. */
  first: Int32Array;
  last: Int32Array;
}

export interface Ring {
  slots: Slot[];
  states: Int32Array;
  /** How many slices have been planned, or -1 at the end; and how many have been written. */
  counts: Int32Array;
}

export const [PLANNED, WRITTEN] = [0, 1];
export const [LENGTH, ENTRIES, LAST_FILE] = [0, 1, 2];

export function createRing({ slots, files }: { slots: number; files: number }): Ring {
  const cut = (): Float64Array => new Float64Array(new SharedArrayBuffer(8 * files));
  const stamp = (): Int32Array => sharedCounters(new Stamp("").words.length);
  return {
    slots: Array.from({ length: slots }, () => ({
      from: cut(),
      to: cut(),
      firstHeads: cut(),
      lastHeads: cut(),
      output: new SharedArrayBuffer(SLOT_BYTES),
      result: sharedCounters(3),
      first: stamp(),
      last: stamp(),
    })),
    states: sharedCounters(slots),
    counts: sharedCounters(2),
  };
}

/** Takes the earliest open slice, and returns its slot's index, or -1. */
export function takeOpenSlot({ states, counts }: Ring): number {
  for (let slice = Atomics.load(counts, WRITTEN); slice < Atomics.load(counts, PLANNED); slice++) {
    const index = slice % states.length;
    if (Atomics.compareExchange(states, index, OPEN, TAKEN) === OPEN) return index;
  }
  return -1;
}
