// The changes that make a batch of new objects reachable. They are made once the objects are in the file, and in the
// order of the entries: a reader of "A or B" that found a later entry under B would never come back for one under A.

import type { Pieces, ScatterTarget } from "../../../native/libc/files/scatter.ts";
import { bytesOf, putNumber, viewOf, withRoom } from "./bytes.ts";
import type { Tail } from "./tail.ts";

/** Small writes to the file, which can be changed until they are made. */
export class PieceList implements Pieces {
  /** The contents, and zeros after them. It is replaced when it grows. */
  view: DataView = viewOf(new Uint8Array(4096));
  offsets = new Float64Array(64);
  lengths = new Int32Array(64);
  count = 0;
  /** Of the contents. */
  length = 0;
  #capacity = this.view.byteLength;

  get data(): Uint8Array {
    return bytesOf(this.view, 0, this.length);
  }

  /** Makes room for `count` more pieces of `length` bytes in all. */
  reserve(count: number, length: number): void {
    if (this.count + count > this.lengths.length || this.length + length > this.#capacity) this.#grow(count, length);
  }

  /** Returns where in `view` the piece is to be put. */
  add(offset: number, length: number): number {
    this.reserve(1, length);
    this.offsets[this.count] = offset;
    this.lengths[this.count++] = length;
    this.length += length;
    return this.length - length;
  }

  clear(): void {
    this.data.fill(0);
    this.count = 0;
    this.length = 0;
  }

  #grow(count: number, length: number): void {
    this.offsets = withRoom(this.offsets, this.count + count);
    this.lengths = withRoom(this.lengths, this.count + count);
    if (this.length + length <= this.#capacity) return;
    this.#capacity = 2 * (this.length + length);
    const larger = new Uint8Array(this.#capacity);
    larger.set(this.data);
    this.view = viewOf(larger);
  }
}

export class Links {
  /** Items of entry arrays. Their order does not matter, as none is seen before a count takes it in. */
  readonly items = new PieceList();
  readonly steps = new PieceList();

  store(place: number, value: number): void {
    const at = this.steps.add(place, 8);
    putNumber(this.steps.view, at, value);
  }

  /** Writes the tail, then the links. After a failure it can be called again. */
  apply(tail: Tail, target: ScatterTarget): void {
    tail.write();
    target.write(this.items);
    target.write(this.steps);
    this.items.clear();
    this.steps.clear();
  }
}
