// The two hash tables: from "NAME=value" to its DATA object, and from "NAME" to its FIELD object.

import { decodeBytes, encodeBytes } from "../../../native/bytes.ts";
import { digest, digestBucket } from "../../crypto/table-hashes.ts";
import { poolNumber, poolView } from "./blocks.ts";
import { type JournalFile, Span } from "./file.ts";
import * as format from "./format.ts";

export class HashTable {
  readonly buckets: number;
  readonly #start: number;
  readonly #smallest: number;

  constructor(
    readonly file: JournalFile,
    readonly type: typeof format.DATA | typeof format.FIELD,
  ) {
    const isData = type === format.DATA;
    const size = file.header.number(isData ? "dataTableSize" : "fieldTableSize");
    this.#start = file.header.number(isData ? "dataTableOffset" : "fieldTableOffset");
    this.#smallest = (isData ? file.dataPayload : format.FIELD_PAYLOAD) + 1;
    this.buckets = Math.floor(size / format.BUCKET_SIZE);
    // A file that was never written to has no tables.
    if (size === 0 && file.header.number("entryCount") === 0) return;
    const tableType = isData ? format.DATA_TABLE : format.FIELD_TABLE;
    file.object(this.#start - format.OBJECT_HEADER, tableType, format.OBJECT_HEADER + format.BUCKET_SIZE);
    if (file.objectSize !== format.OBJECT_HEADER + size)
      throw file.damaged(this.#start, "a hash table has the wrong size");
  }

  first(bucket: number): number {
    return this.file.numberAt(this.#start + bucket * format.BUCKET_SIZE);
  }

  last(bucket: number): number {
    return this.file.numberAt(this.#start + bucket * format.BUCKET_SIZE + 8);
  }

  /** The object after the one at `offset` in its bucket, or 0. */
  next(offset: number): number {
    const next = poolNumber(this.locate(offset) + format.NEXT_IN_BUCKET);
    if (next !== 0 && next <= offset) throw this.file.damaged(offset, "a hash chain leads backwards");
    return next;
  }

  locate(offset: number): number {
    return this.file.object(offset, this.type, this.#smallest);
  }

  payload(offset: number): Span {
    if (this.type === format.DATA) return this.file.payload(offset);
    this.locate(offset);
    return this.file.span(offset + format.FIELD_PAYLOAD, this.file.objectSize - format.FIELD_PAYLOAD);
  }

  /** The offset of the object with this payload, or 0. */
  find(payload: Buffer): number {
    if (this.buckets === 0) return 0;
    this.file.hash(Span.of(payload).view, 0, payload.length);
    const [low, high] = digest;
    const bucket = digestBucket(this.buckets);
    for (let offset = this.first(bucket); offset !== 0; offset = this.next(offset)) {
      const at = this.locate(offset) + format.HASH;
      const hasSameHash = poolView.getInt32(at, true) === low && poolView.getInt32(at + 4, true) === high;
      if (hasSameHash && payload.equals(this.payload(offset).contents())) return offset;
    }
    if (this.#isInLostBlock(bucket))
      throw this.file.damaged(this.#start + bucket * format.BUCKET_SIZE, "a hash table is blank here");
    return 0;
  }

  /** A lost block reads as empty buckets. It shows by a longer empty stretch than chance could leave. */
  #isInLostBlock(bucket: number): boolean {
    const stored = this.file.header.number(this.type === format.DATA ? "dataCount" : "fieldCount");
    if (stored === 0) return false;
    // 30 objects are expected in this many buckets; none at all has a probability of e^-30.
    const unlikely = (30 * this.buckets) / stored;
    let [low, high] = [bucket, bucket];
    while (high - low < unlikely && high < this.buckets && this.first(high) === 0) high++;
    while (high - low < unlikely && high > low && low > 0 && this.first(low - 1) === 0) low--;
    return high - low >= unlikely;
  }
}

/** The names of all fields, in the order of the table. */
export function* fieldNames(file: JournalFile): Generator<string> {
  const table = new HashTable(file, format.FIELD);
  for (let bucket = 0; bucket < table.buckets; bucket++) {
    for (let offset = table.first(bucket); offset !== 0; offset = table.next(offset)) {
      yield decodeBytes(table.payload(offset).contents());
    }
  }
}

/** The offsets of the DATA objects of the field `name`, newest first. */
export function* fieldValues(file: JournalFile, name: string): Generator<number> {
  const field = new HashTable(file, format.FIELD).find(encodeBytes(name));
  let offset = field === 0 ? 0 : file.numberAt(field + format.FIELD_NEWEST_DATA);
  while (offset !== 0) {
    const next = poolNumber(file.data(offset) + format.DATA_NEXT_IN_FIELD);
    if (next >= offset) throw file.damaged(offset, "the chain of a field's values leads forwards");
    yield offset;
    offset = next;
  }
}
