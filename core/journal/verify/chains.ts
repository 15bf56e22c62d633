// Checks a hash table while the objects go by in order. Chains only lead forwards, so each bucket is always
// waiting for one particular object, and no chain has to be walked.

import { digestBucket } from "../../crypto/table-hashes.ts";
import type { HashTable } from "../file/tables.ts";

export class ChainCheck {
  readonly #awaited: Float64Array;
  readonly #latest: Float64Array;

  constructor(readonly table: HashTable) {
    this.#awaited = new Float64Array(table.buckets);
    this.#latest = new Float64Array(table.buckets);
    for (let bucket = 0; bucket < table.buckets; bucket++) this.#awaited[bucket] = table.first(bucket);
  }

  /** For the object whose hash was computed last. False if its chain passes it by. */
  meet(offset: number, next: number): boolean {
    const bucket = digestBucket(this.table.buckets);
    if (this.#awaited[bucket] !== offset) return false;
    this.#awaited[bucket] = next;
    this.#latest[bucket] = offset;
    return true;
  }

  /** Links from `horizon` on are to objects written since the check began. */
  finish(horizon: number): void {
    const { table } = this;
    for (let bucket = 0; bucket < table.buckets; bucket++) {
      const awaited = this.#awaited[bucket] as number;
      const last = table.last(bucket);
      if (awaited >= horizon || last >= horizon) continue;
      if (awaited !== 0)
        throw table.file.damaged(awaited, `hash bucket ${bucket} leads here, where no object of that bucket is`);
      if (last !== this.#latest[bucket])
        throw table.file.damaged(last, `hash bucket ${bucket} does not end where its table says`);
    }
  }
}
