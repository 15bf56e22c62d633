// The changes that make a batch of new objects reachable. They are made once the objects are in the file, and in the
// order of the entries: a reader of "A or B" that found a later entry under B would never come back for one under A.

import type { Pieces, ScatterTarget } from "../../../native/libc/files/scatter.ts";
import { ByteSink } from "../../text/byte-sink.ts";
import { ARRAY_ITEMS, DATA_ENTRY_COUNT } from "../file/format.ts";
import { putNumber, withRoom } from "./bytes.ts";
import type { Tail } from "./tail.ts";

// A step either stores VALUE at PLACE, or lists a run of LENGTH consecutive entries from the batch's entry FIRST in
// the array at PLACE, which had USED items, and then raises the count of the DATA object at OWNER from VALUE.
const PLACE = 0;
const VALUE = 1;
const LENGTH = 2;
const FIRST = 3;
const USED = 4;
const OWNER = 5;
// The runs of one array share a piece, as no item is seen before a count takes it in. HEAD is the step of their first
// run, which holds the fill of the array after the batch, and where in the piece its item 0 would be.
const HEAD = 6;
const FILL = 7;
const ORIGIN = 8;
const STEP = 9;

/** Stands for the list of all entries where a DATA object is expected. Its count is in the header. */
export const NO_OWNER = 0;

class PieceList implements Pieces {
  readonly sink = new ByteSink(4096);
  offsets = new Float64Array(256);
  lengths = new Int32Array(256);
  count = 0;

  get data(): Uint8Array {
    return this.sink.contents();
  }

  start(mostPieces: number): void {
    this.offsets = withRoom(this.offsets, mostPieces);
    this.lengths = withRoom(this.lengths, mostPieces);
    this.count = 0;
    this.sink.length = 0;
  }

  /** Returns where in `sink` the piece is to be put. */
  add(offset: number, length: number): number {
    const { sink } = this;
    this.offsets[this.count] = offset;
    this.lengths[this.count++] = length;
    sink.reserve(length);
    sink.length += length;
    return sink.length - length;
  }
}

const pieces = new PieceList();

export class Links {
  #steps = new Float64Array(64 * STEP);
  #end = 0;
  #entries = new Float64Array(64);
  /** In this batch. */
  entryCount = 0;
  readonly itemSize: number;

  /** With `isUnseen` the order does not matter, and each count is raised once. */
  constructor(
    readonly isCompact: boolean,
    readonly isUnseen: boolean,
  ) {
    this.itemSize = isCompact ? 4 : 8;
  }

  get stepCount(): number {
    return this.#end / STEP;
  }

  addEntry(offset: number): void {
    if (this.entryCount === this.#entries.length) this.#entries = withRoom(this.#entries, this.entryCount + 1);
    this.#entries[this.entryCount++] = offset;
  }

  store(place: number, value: number): void {
    this.#addStep(place, value, 0);
  }

  /**
   * Lists the latest entry, and returns the run's number. `previous` is what this returned last for the list, in
   * whatever batch, or 0.
   */
  list(previous: number, array: number, used: number, owner: number, count: number): number {
    const known = this.#steps;
    const isSameArray = previous < this.#end && known[previous + PLACE] === array && known[previous + LENGTH] !== 0;
    const head = isSameArray ? (known[previous + HEAD] as number) | 0 : this.#end;
    if (isSameArray) {
      known[head + FILL] = used + 1;
      if ((known[previous + FIRST] as number) + (known[previous + LENGTH] as number) === this.entryCount - 1) {
        (known[previous + LENGTH] as number)++;
        return previous;
      }
    }
    const step = this.#addStep(array, count, 1);
    this.#steps[step + HEAD] = head;
    this.#steps[step + FILL] = used + 1;
    this.#steps[step + FIRST] = this.entryCount - 1;
    this.#steps[step + USED] = used;
    this.#steps[step + OWNER] = owner;
    return step;
  }

  /** Writes the tail, then the links. After a failure it can be called again. */
  apply(tail: Tail, target: ScatterTarget): void {
    pieces.start(2 * this.stepCount);
    for (let step = 0; step < this.#end; step += STEP) {
      if (this.#steps[step + LENGTH] !== 0) this.#expandRun(step, tail);
      else {
        const at = pieces.add(this.#steps[step + PLACE] as number, 8);
        putNumber(pieces.sink.view, at, this.#steps[step + VALUE] as number);
      }
    }
    tail.write();
    target.write(pieces);
    this.#end = 0;
    this.entryCount = 0;
  }

  #addStep(place: number, value: number, length: number): number {
    const step = this.#end;
    if (step === this.#steps.length) this.#steps = withRoom(this.#steps, step + STEP);
    this.#steps[step + PLACE] = place;
    this.#steps[step + VALUE] = value;
    this.#steps[step + LENGTH] = length;
    this.#end += STEP;
    return step;
  }

  #expandRun(step: number, tail: Tail): void {
    const steps = this.#steps;
    const { itemSize, isCompact } = this;
    const array = steps[step + PLACE] as number;
    const used = (steps[step + USED] as number) | 0;
    const length = (steps[step + LENGTH] as number) | 0;
    const first = (steps[step + FIRST] as number) | 0;
    const head = (steps[step + HEAD] as number) | 0;
    const fill = (steps[head + FILL] as number) | 0;
    const isPending = array >= tail.start;
    if (head === step) {
      steps[head + ORIGIN] = isPending
        ? array + ARRAY_ITEMS - tail.start
        : pieces.add(array + ARRAY_ITEMS + used * itemSize, (fill - used) * itemSize) - used * itemSize;
    }
    let at = ((steps[head + ORIGIN] as number) + used * itemSize) | 0;
    const view = isPending ? tail.view : pieces.sink.view;
    for (let index = first; index < first + length; index++, at += itemSize) {
      if (isCompact) view.setInt32(at, (this.#entries[index] as number) | 0, true);
      else putNumber(view, at, this.#entries[index] as number);
    }

    const owner = steps[step + OWNER] as number;
    if (owner === NO_OWNER || (this.isUnseen && used + length < fill)) return;
    // In a compact file, the list's last array and its fill follow the count.
    at = pieces.add(owner + DATA_ENTRY_COUNT, isCompact ? 16 : 8);
    putNumber(pieces.sink.view, at, (steps[step + VALUE] as number) + length);
    if (!isCompact) return;
    pieces.sink.view.setInt32(at + 8, array | 0, true);
    pieces.sink.view.setInt32(at + 12, (used + length) | 0, true);
  }
}
