// The writer's copy of one of the file's hash tables: 4 bytes for each bucket and 16 for each object.

import { digest, digestBucket } from "../../crypto/table-hashes.ts";
import { BUCKET_SIZE, NEXT_IN_BUCKET } from "../file/format.ts";
import { withRoom } from "./bytes.ts";
import type { Links } from "./links.ts";

// A node: the low half of an object's hash, its offset in units of 8 bytes, the node before it in its bucket, and a
// number for the table's user.
const HASH = 0;
const UNIT = 1;
const PREVIOUS = 2;
const NOTE = 3;
const NODE = 4;

/** Beyond this fill, systemd suggests rotating. */
const FULLEST = 0.75;

/** Enough for `count` objects. */
export const bucketsFor = (count: number): number => Math.ceil(count / FULLEST) + 1;

/** Nodes are numbers, and 0 is none. The object in question is always the one whose hash is in `digest`. */
export class Table {
  readonly #newest: Int32Array;
  #nodes: Int32Array;
  count = 0;
  /** The length of the longest chain, less one. */
  depth = 0;

  /** `offset` is that of the first bucket in the file. */
  constructor(
    readonly offset: number,
    readonly buckets: number,
  ) {
    this.#newest = new Int32Array(buckets);
    // Pages that are never touched cost nothing.
    this.#nodes = new Int32Array((Math.ceil(buckets * FULLEST) + 64) * NODE);
  }

  get isCrowded(): boolean {
    return this.count >= this.buckets * FULLEST;
  }

  /** The newest node that may be the object. */
  first(): number {
    return this.#matchFrom(this.#newest[digestBucket(this.buckets)] as number);
  }

  next(node: number): number {
    return this.#matchFrom(this.#nodes[node + PREVIOUS] as number);
  }

  offsetOf(node: number): number {
    return (this.#nodes[node + UNIT] as number) * 8;
  }

  noteOf(node: number): number {
    return this.#nodes[node + NOTE] as number;
  }

  setNote(node: number, note: number): void {
    this.#nodes[node + NOTE] = note;
  }

  /** Enters the object at `offset`, and with `links` in the file's table too. */
  add(offset: number, links?: Links): number {
    const bucket = digestBucket(this.buckets);
    const previous = this.#newest[bucket] as number;
    const node = ++this.count * NODE;
    if (node === this.#nodes.length) this.#nodes = withRoom(this.#nodes, node + NODE);
    const nodes = this.#nodes;
    nodes[node + HASH] = digest[0] as number;
    nodes[node + UNIT] = offset / 8;
    nodes[node + PREVIOUS] = previous;
    this.#newest[bucket] = node;

    let depth = 0;
    for (let other = previous; other !== 0; other = nodes[other + PREVIOUS] as number) depth++;
    if (depth > this.depth) this.depth = depth;

    const place = this.offset + bucket * BUCKET_SIZE;
    links?.store(previous === 0 ? place : this.offsetOf(previous) + NEXT_IN_BUCKET, offset);
    links?.store(place + 8, offset);
    return node;
  }

  /** Links all objects at once, in the order of the file, if `add` has linked none. The notes are lost. */
  linkAll(store: (place: number, offset: number) => void): void {
    const nodes = this.#nodes;
    for (let bucket = 0; bucket < this.buckets; bucket++) {
      const newest = this.#newest[bucket] as number;
      let following = 0;
      for (let node = newest; node !== 0; following = node, node = nodes[node + PREVIOUS] as number)
        nodes[node + NOTE] = following;
      if (newest === 0) continue;
      store(this.offset + bucket * BUCKET_SIZE, this.offsetOf(following));
      store(this.offset + bucket * BUCKET_SIZE + 8, this.offsetOf(newest));
    }
    for (let node = NODE; node <= this.count * NODE; node += NODE)
      if (this.noteOf(node) !== 0) store(this.offsetOf(node) + NEXT_IN_BUCKET, this.offsetOf(this.noteOf(node)));
  }

  #matchFrom(start: number): number {
    const nodes = this.#nodes;
    let node = start;
    while (node !== 0 && nodes[node + HASH] !== digest[0]) node = nodes[node + PREVIOUS] as number;
    return node;
  }
}
