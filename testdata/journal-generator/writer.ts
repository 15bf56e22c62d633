// Writes journal files in every format the reader must know, including those that no current systemd makes.
// The system tests have real journalctl verify them.

import { digest, digestBucket, jenkinsHash, sipHasher } from "../../core/crypto/table-hashes.ts";
import { Span } from "../../core/journal/file/file.ts";
import * as format from "../../core/journal/file/format.ts";
import { encodeBytes } from "../../native/bytes.ts";

export interface LogEntry {
  seqnum: number;
  realtime: number;
  monotonic: number;
  bootId: string;
  /** "NAME=value", with bytes spelled as in native/bytes.ts. _BOOT_ID is added. */
  fields: string[];
}

export interface FileOptions {
  fileId: string;
  machineId: string;
  seqnumId: string;
  compact?: boolean;
  keyedHash?: boolean;
  zstd?: boolean;
  headerSize?: number;
  state?: (typeof format.STATES)[number];
  buckets?: number;
}

/** A chain of entry arrays that is being filled. */
interface Chain {
  /** Where the offset of the next array goes. */
  link: number;
  array: number;
  used: number;
  capacity: number;
}

interface Value {
  offset: number;
  hash: bigint;
  jenkins: bigint;
  holders: number;
  chain: Chain;
}

const FIELD_BUCKETS = 333;
const COMPRESS_FROM = 512;
const { HEADER } = format;

const latestHash = (): bigint => (BigInt((digest[1] as number) >>> 0) << 32n) | BigInt((digest[0] as number) >>> 0);
const newChain = (link: number): Chain => ({ link, array: 0, used: 0, capacity: 0 });

export class JournalWriter {
  #bytes = Buffer.alloc(64 * 1024);
  #end: number;
  readonly #options: Required<FileOptions>;
  readonly #hash: typeof jenkinsHash;
  readonly #values = new Map<string, Value>();
  readonly #fields = new Map<string, number>();
  readonly #entries = newChain(HEADER.entryArrayOffset);
  readonly #counts = new Map<keyof typeof HEADER, number>();

  constructor(options: FileOptions) {
    const defaults = { compact: true, keyedHash: true, zstd: true, headerSize: format.NEWEST_HEADER, buckets: 2047 };
    this.#options = { ...defaults, state: "archived", ...options };
    const { compact, keyedHash, zstd, headerSize, state, buckets, fileId } = this.#options;
    const { INCOMPATIBLE } = format;
    this.#end = headerSize;
    this.#hash = keyedHash ? sipHasher(Buffer.from(fileId, "hex")) : jenkinsHash;
    this.#bytes.write(format.SIGNATURE);
    this.#bytes[HEADER.compatibleFlags] = headerSize >= format.NEWEST_HEADER ? format.COMPATIBLE.tailBootId : 0;
    this.#bytes[HEADER.incompatibleFlags] =
      +compact * INCOMPATIBLE.compact + +keyedHash * INCOMPATIBLE.keyedHash + +zstd * INCOMPATIBLE.zstd;
    this.#bytes[HEADER.state] = format.STATES.indexOf(state);
    for (const id of ["fileId", "machineId", "seqnumId"] as const) this.#bytes.write(options[id], HEADER[id], "hex");
    this.#setHeader("headerSize", headerSize);
    this.#addTable("field", FIELD_BUCKETS);
    this.#addTable("data", buckets);
  }

  /** Returns the offset of the ENTRY object. */
  append({ seqnum, realtime, monotonic, bootId, fields }: LogEntry): number {
    const { compact } = this.#options;
    const values = [...new Set([`_BOOT_ID=${bootId}`, ...fields])].map((field) => this.#value(field));
    values.sort((a, b) => a.offset - b.offset);
    const itemSize = compact ? 4 : 16;
    const offset = this.#addObject(format.ENTRY, format.ENTRY_ITEMS + values.length * itemSize);
    this.#put(offset + format.ENTRY_SEQNUM, seqnum);
    this.#put(offset + format.ENTRY_REALTIME, realtime);
    this.#put(offset + format.ENTRY_MONOTONIC, monotonic);
    this.#bytes.write(bootId, offset + format.ENTRY_BOOT_ID, "hex");
    this.#bytes.writeBigUInt64LE(
      values.reduce((all, { jenkins }) => all ^ jenkins, 0n),
      offset + format.ENTRY_XOR_HASH,
    );
    this.#link(this.#entries, offset, HEADER.tailArrayOffset < this.#options.headerSize ? HEADER.tailArrayOffset : 0);

    for (const [index, value] of values.entries()) {
      const item = offset + format.ENTRY_ITEMS + index * itemSize;
      this.#bytes.writeUInt32LE(value.offset, item);
      if (!compact) this.#bytes.writeBigUInt64LE(value.hash, item + 8);
      if (value.holders === 0) this.#put(value.offset + format.DATA_FIRST_ENTRY, offset);
      else this.#link(value.chain, offset, compact ? value.offset + format.DATA_PAYLOAD : 0);
      this.#put(value.offset + format.DATA_ENTRY_COUNT, ++value.holders);
    }

    if (this.#count("entryCount") === 1) {
      this.#setHeader("headSeqnum", seqnum);
      this.#setHeader("headRealtime", realtime);
    }
    this.#setHeader("tailSeqnum", seqnum);
    this.#setHeader("tailRealtime", realtime);
    this.#setHeader("tailMonotonic", monotonic);
    this.#setHeader("tailEntryOffset", offset);
    this.#bytes.write(bootId, HEADER.tailBootId, "hex");
    return offset;
  }

  /** The file as it is now. */
  contents(): Buffer {
    this.#setHeader("arenaSize", this.#end - this.#options.headerSize);
    return this.#bytes.subarray(0, this.#end);
  }

  #put(offset: number, value: number): void {
    this.#bytes.writeUInt32LE(value % 2 ** 32, offset);
    this.#bytes.writeUInt32LE(Math.floor(value / 2 ** 32), offset + 4);
  }

  #setHeader(field: keyof typeof HEADER, value: number): void {
    if (HEADER[field] < this.#options.headerSize) this.#put(HEADER[field], value);
  }

  #count(field: keyof typeof HEADER): number {
    const count = (this.#counts.get(field) ?? 0) + 1;
    this.#counts.set(field, count);
    this.#setHeader(field, count);
    return count;
  }

  #addObject(type: number, size: number): number {
    const offset = this.#end;
    this.#end += format.aligned(size);
    if (this.#end > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], this.#end * 2);
    this.#bytes[offset] = type;
    this.#put(offset + format.OBJECT_SIZE, size);
    this.#setHeader("tailObjectOffset", offset);
    this.#count("objectCount");
    return offset;
  }

  #addTable(kind: "data" | "field", buckets: number): void {
    const size = buckets * format.BUCKET_SIZE;
    const offset = this.#addObject(
      kind === "data" ? format.DATA_TABLE : format.FIELD_TABLE,
      format.OBJECT_HEADER + size,
    );
    this.#setHeader(`${kind}TableOffset`, offset + format.OBJECT_HEADER);
    this.#setHeader(`${kind}TableSize`, size);
  }

  /** Appends a DATA or FIELD object and enters it in its hash table. */
  #addHashed(kind: "data" | "field", payload: Buffer, stored: Uint8Array = payload): number {
    const dataPayload = this.#options.compact ? format.COMPACT_DATA_PAYLOAD : format.DATA_PAYLOAD;
    const start = kind === "data" ? dataPayload : format.FIELD_PAYLOAD;
    const offset = this.#addObject(kind === "data" ? format.DATA : format.FIELD, start + stored.length);
    this.#bytes.set(stored, offset + start);
    this.#count(`${kind}Count`);
    this.#hash(Span.of(payload).view, 0, payload.length);
    this.#bytes.writeBigUInt64LE(latestHash(), offset + format.HASH);
    const index = digestBucket(kind === "data" ? this.#options.buckets : FIELD_BUCKETS);
    const bucket = this.#bytes.readUInt32LE(HEADER[`${kind}TableOffset`]) + index * format.BUCKET_SIZE;
    const last = this.#bytes.readUInt32LE(bucket + 8);
    this.#put(last === 0 ? bucket : last + format.NEXT_IN_BUCKET, offset);
    this.#put(bucket + 8, offset);
    return offset;
  }

  #value(field: string): Value {
    return this.#values.getOrInsertComputed(field, () => {
      const payload = encodeBytes(field);
      const packed = this.#options.zstd && payload.length >= COMPRESS_FROM ? Bun.zstdCompressSync(payload) : payload;
      const isPacked = packed.length < payload.length;
      const offset = this.#addHashed("data", payload, isPacked ? packed : payload);
      const hash = latestHash();
      if (isPacked) this.#bytes[offset + format.OBJECT_FLAGS] = format.COMPRESSED.zstd;
      const name = field.slice(0, field.indexOf("="));
      const newest =
        this.#fields.getOrInsertComputed(name, () => this.#addHashed("field", encodeBytes(name))) +
        format.FIELD_NEWEST_DATA;
      this.#put(offset + format.DATA_NEXT_IN_FIELD, this.#bytes.readUInt32LE(newest));
      this.#put(newest, offset);
      jenkinsHash(Span.of(payload).view, 0, payload.length);
      return { offset, hash, jenkins: latestHash(), holders: 0, chain: newChain(offset + format.DATA_ENTRY_ARRAY) };
    });
  }

  /** `tail` is where the chain's last array and its fill are recorded, or 0. */
  #link(chain: Chain, entry: number, tail: number): void {
    const itemSize = this.#options.compact ? 4 : 8;
    if (chain.used === chain.capacity) {
      chain.capacity = Math.max(4, chain.capacity * 2);
      chain.array = this.#addObject(format.ENTRY_ARRAY, format.ARRAY_ITEMS + chain.capacity * itemSize);
      chain.used = 0;
      this.#put(chain.link, chain.array);
      chain.link = chain.array + format.ARRAY_NEXT;
      this.#count("entryArrayCount");
    }
    this.#bytes.writeUInt32LE(entry, chain.array + format.ARRAY_ITEMS + chain.used++ * itemSize);
    if (tail !== 0) this.#put(tail, chain.used * 2 ** 32 + chain.array);
  }
}

export function journalBytes(entries: Iterable<LogEntry>, options: FileOptions): Buffer {
  const writer = new JournalWriter(options);
  for (const entry of entries) writer.append(entry);
  return writer.contents();
}
