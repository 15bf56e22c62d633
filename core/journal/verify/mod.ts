// Checks a whole file in one pass over its objects: structure, hashes, indexes and, with a key, seals.

import { pool, poolNumber } from "../file/blocks.ts";
import { Entry, MONOTONIC, REALTIME, SEQNUM, Stamp } from "../file/entry.ts";
import type { JournalFile } from "../file/file.ts";
import * as format from "../file/format.ts";
import { OffsetSet } from "../file/offset-set.ts";
import { hasTrueHash, isLatestHash } from "../file/salvage.ts";
import { HashTable } from "../file/tables.ts";
import type { SealCheck } from "../seal/check.ts";
import { ChainCheck } from "./chains.ts";
import { ListCheck } from "./lists.ts";

type HeaderField = keyof typeof format.HEADER;

const KNOWN_COMPATIBLE = Object.values<number>(format.COMPATIBLE).reduce((all, flag) => all | flag);
const COUNTED: readonly [HeaderField, number][] = [
  ["entryCount", format.ENTRY],
  ["dataCount", format.DATA],
  ["fieldCount", format.FIELD],
  ["tagCount", format.TAG],
  ["entryArrayCount", format.ENTRY_ARRAY],
];
const PROGRESS_STEP = 4 * 1024 * 1024;

export interface VerifyOptions {
  seals?: SealCheck | undefined;
  /** Told now and then which part of the file is done, from 0 to 1. */
  onProgress?(fraction: number): void;
}

class Verifier {
  readonly #counts = new Float64Array(256);
  readonly #values: OffsetSet;
  readonly #entries: OffsetSet;
  readonly #valueChains: ChainCheck;
  readonly #fieldChains: ChainCheck;
  readonly #lists: ListCheck;
  readonly #entry: Entry;
  readonly #previous = new Stamp("");
  readonly #isSealed: boolean;
  #epoch = 0n;

  constructor(
    readonly file: JournalFile,
    readonly seals: SealCheck | undefined,
  ) {
    this.#values = new OffsetSet(file.blocks.size);
    this.#entries = new OffsetSet(file.blocks.size);
    this.#valueChains = new ChainCheck(new HashTable(file, format.DATA));
    this.#fieldChains = new ChainCheck(new HashTable(file, format.FIELD));
    this.#lists = new ListCheck(file, this.#values);
    this.#entry = new Entry(file);
    this.#isSealed = file.header.offers("sealed");
  }

  /** Checks the objects that start from `from` up to `until`, and returns the offset of the next. */
  check(from: number, until: number): number {
    const { file } = this;
    let offset = from;
    while (offset <= until) {
      if (offset >= file.blocks.size) throw file.damaged(offset, "the file ends before its last object");
      const at = file.blocks.position(offset);
      const type = pool[at] as number;
      const size = poolNumber(at + format.OBJECT_SIZE);
      if (type === 0 || size < format.OBJECT_HEADER || offset + size > file.blocks.size)
        throw file.damaged(offset, "there is no whole object here");
      if (pool[at + format.OBJECT_FLAGS] !== 0)
        this.#checkCompression(offset, type, pool[at + format.OBJECT_FLAGS] as number);
      if (type === format.DATA) this.#checkValue(offset);
      else if (type === format.ENTRY) this.#checkEntry(offset);
      else if (type === format.ENTRY_ARRAY) this.#lists.array(offset, size);
      else if (type === format.FIELD) this.#checkField(offset);
      else if (type === format.TAG) this.#checkTag(offset, size);
      (this.#counts[type] as number)++;
      offset += format.aligned(size);
    }
    return offset;
  }

  /** `end` is where the last object ends. */
  finish(end: number): void {
    const { file } = this;
    const { header } = file;
    this.#agree("objectCount", BigInt(this.#counts.reduce((sum, count) => sum + count)));
    for (const [field, type] of COUNTED) this.#agree(field, BigInt(this.#counts[type] as number));
    if (this.#entries.size > 0) {
      this.#agree("tailSeqnum", this.#previous.exact(SEQNUM));
      this.#agree("tailRealtime", this.#previous.exact(REALTIME));
      const knowsBoot = header.offers("tailBootId") && header.id("tailBootId") === this.#previous.bootId;
      if (knowsBoot) this.#agree("tailMonotonic", this.#previous.exact(MONOTONIC));
    }
    const horizon = header.state === "online" ? end : Number.POSITIVE_INFINITY;
    this.#valueChains.finish(horizon);
    this.#fieldChains.finish(horizon);
    this.#lists.finish(this.#entries, horizon);
  }

  #agree(field: HeaderField, actual: bigint): void {
    const { header } = this.file;
    if (!header.has(field) || header.exact(field) === actual) return;
    const name = field.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
    throw this.file.damaged(
      format.HEADER[field],
      `the header's ${name} is ${header.exact(field)}, but the objects give ${actual}`,
    );
  }

  #checkCompression(offset: number, type: number, flags: number): void {
    const method = flags & format.COMPRESSION_MASK;
    const name = (["xz", "lz4", "zstd"] as const).find((known) => format.COMPRESSED[known] === method);
    if (method !== 0 && (type !== format.DATA || name === undefined || !this.file.header.uses(name))) {
      throw this.file.damaged(offset, "an object has a compression flag that it cannot have");
    }
  }

  #checkValue(offset: number): void {
    const { file } = this;
    if (!hasTrueHash(file, offset)) throw file.damaged(offset, "a value does not match its hash");
    const at = file.data(offset);
    if ((poolNumber(at + format.DATA_NEXT_IN_FIELD) | poolNumber(at + format.DATA_ENTRY_ARRAY)) & 7)
      throw file.damaged(offset, "a value has a link that is not aligned");
    // One that is in no chain is harmless until an entry refers to it.
    if (this.#valueChains.meet(offset, poolNumber(at + format.NEXT_IN_BUCKET))) this.#values.add(offset);
    this.#lists.value(
      offset,
      poolNumber(at + format.DATA_FIRST_ENTRY),
      poolNumber(at + format.DATA_ENTRY_ARRAY),
      poolNumber(at + format.DATA_ENTRY_COUNT),
    );
  }

  #checkField(offset: number): void {
    const { file } = this;
    const { table } = this.#fieldChains;
    const { view, start, end } = table.payload(offset);
    file.hash(view, start, end);
    const at = table.locate(offset);
    if (!isLatestHash(at)) throw file.damaged(offset, "a field name does not match its hash");
    this.#fieldChains.meet(offset, poolNumber(at + format.NEXT_IN_BUCKET));
  }

  #checkEntry(offset: number): void {
    const { file } = this;
    const entry = this.#entry.load(offset);
    const previous = this.#previous;
    if (this.#entries.size === 0) {
      this.#agree("headSeqnum", entry.exact(SEQNUM));
      this.#agree("headRealtime", entry.exact(REALTIME));
      if (this.#isSealed && this.#counts[format.TAG] === 0)
        throw file.damaged(offset, "an entry comes before the first seal");
    } else if (entry.compare(previous, SEQNUM) <= 0) throw file.damaged(offset, "the sequence number does not rise");
    else if (entry.isSameBoot(previous) && entry.compare(previous, MONOTONIC) < 0)
      throw file.damaged(offset, "the monotonic clock runs backwards");
    this.#lists.entry(entry);
    this.seals?.entry(entry);
    this.#entries.add(offset);
    previous.copyFrom(entry);
  }

  #checkTag(offset: number, size: number): void {
    const { file } = this;
    if (!this.#isSealed || size !== format.TAG_SIZE)
      throw file.damaged(offset, "a seal is malformed, or in a file that is not sealed");
    const earlier = this.#counts[format.TAG] as number;
    const epoch = file
      .span(offset + format.TAG_EPOCH, 8)
      .contents()
      .readBigUInt64LE();
    if (file.numberAt(offset + format.TAG_SEQNUM) !== earlier + 1)
      throw file.damaged(offset, "a seal is out of sequence");
    // The first seal covers only the header, so the second may be of its epoch.
    const isNext = earlier === 0 || epoch === this.#epoch + 1n || (earlier === 1 && epoch === this.#epoch);
    if (file.header.offers("sealedContinuous") ? !isNext : epoch < this.#epoch) {
      throw file.damaged(offset, `a seal of epoch ${epoch} follows one of epoch ${this.#epoch}`);
    }
    this.#epoch = epoch;
    this.seals?.tag(offset, epoch);
  }
}

function checkHeader(file: JournalFile): void {
  const { header } = file;
  const { HEADER } = format;
  if (header.compatibleFlags & ~KNOWN_COMPATIBLE)
    throw file.damaged(HEADER.compatibleFlags, "it has extensions that cannot be checked");
  if (header.state === undefined || header.bytes.subarray(HEADER.state + 1, HEADER.fileId).some((byte) => byte !== 0)) {
    throw file.damaged(HEADER.state, "the state of the file is unknown");
  }
  if (header.number("tailObjectOffset") > header.size + header.number("arenaSize"))
    throw file.damaged(HEADER.arenaSize, "the last object lies outside the file");
}

/** Throws Damage at the first fault. */
export function verifyFile(file: JournalFile, { seals, onProgress }: VerifyOptions = {}): void {
  if (file.damage !== undefined) throw file.damage;
  checkHeader(file);
  const verifier = new Verifier(file, seals);
  const last = file.header.number("tailObjectOffset");
  let offset = file.header.size;
  while (offset < last) {
    offset = verifier.check(offset, Math.min(last - 1, offset + PROGRESS_STEP));
    onProgress?.(offset / last);
  }
  if (last !== 0 && offset !== last) throw file.damaged(last, "the header's last object is not here");
  verifier.finish(verifier.check(offset, last));
}
