import { asInteger, CONTIGUOUS, poolWords } from "./blocks.ts";
import type { JournalFile } from "./file.ts";
import {
  ENTRY,
  ENTRY_BOOT_ID,
  ENTRY_ITEMS,
  ENTRY_MONOTONIC,
  ENTRY_REALTIME,
  ENTRY_SEQNUM,
  ENTRY_XOR_HASH,
  OBJECT_SIZE,
} from "./format.ts";

/** Indexes into `Entry.words`. A 64-bit value takes two words, the low one first; the boot ID takes four. */
export const SEQNUM = 0;
export const REALTIME = (ENTRY_REALTIME - ENTRY_SEQNUM) / 4;
export const MONOTONIC = (ENTRY_MONOTONIC - ENTRY_SEQNUM) / 4;
export const BOOT_ID = (ENTRY_BOOT_ID - ENTRY_SEQNUM) / 4;
export const XOR_HASH = (ENTRY_XOR_HASH - ENTRY_SEQNUM) / 4;
const WORD_COUNT = (ENTRY_ITEMS - ENTRY_SEQNUM) / 4;

/** Valid timestamps are below 2^55 microseconds. */
const TIMESTAMP_HIGH_LIMIT = 2 ** 23;

/** What places an entry among others. It stays in words so that reading one allocates nothing. */
export class Stamp {
  readonly words = new Int32Array(WORD_COUNT);

  constructor(public seqnumId: string) {}

  /** Exact up to 2^53. */
  number(index: number): number {
    return ((this.words[index + 1] as number) >>> 0) * 2 ** 32 + ((this.words[index] as number) >>> 0);
  }

  exact(index: number): bigint {
    return (BigInt((this.words[index + 1] as number) >>> 0) << 32n) | BigInt((this.words[index] as number) >>> 0);
  }

  /** Negative, zero or positive, for the 64-bit value at `index`. */
  compare(other: Stamp, index: number): number {
    const word = this.words[index + 1] === other.words[index + 1] ? index : index + 1;
    // Flipping the sign bit makes a signed comparison order unsigned values.
    const mine = (this.words[word] as number) ^ -0x80000000;
    const theirs = (other.words[word] as number) ^ -0x80000000;
    return mine < theirs ? -1 : mine > theirs ? 1 : 0;
  }

  isSameBoot(other: Stamp): boolean {
    const a = this.words;
    const b = other.words;
    return (
      a[BOOT_ID] === b[BOOT_ID] &&
      a[BOOT_ID + 1] === b[BOOT_ID + 1] &&
      a[BOOT_ID + 2] === b[BOOT_ID + 2] &&
      a[BOOT_ID + 3] === b[BOOT_ID + 3]
    );
  }

  get realtime(): number {
    return this.number(REALTIME);
  }

  get monotonic(): number {
    return this.number(MONOTONIC);
  }

  get bootId(): string {
    return Buffer.from(this.words.buffer, BOOT_ID * 4, 16).toString("hex");
  }

  copyFrom(other: Stamp): this {
    this.seqnumId = other.seqnumId;
    for (let i = 0; i < WORD_COUNT; i++) this.words[i] = other.words[i] as number;
    return this;
  }

  copy(): Stamp {
    return new Stamp(this.seqnumId).copyFrom(this);
  }
}

/** A window on one ENTRY object of a file at a time. */
export class Entry extends Stamp {
  offset = 0;
  itemCount = 0;
  readonly itemSize: number;

  constructor(readonly file: JournalFile) {
    super(file.header.seqnumId);
    this.itemSize = file.isCompact ? 4 : 16;
  }

  load(offset: number): this {
    const { file, words, itemSize } = this;
    const first = (file.object(offset, ENTRY, ENTRY_ITEMS + itemSize) + ENTRY_SEQNUM) >> 2;
    for (let i = 0; i < WORD_COUNT; i++) words[i] = poolWords[first + i] as number;
    const itemBytes = file.objectSize - ENTRY_ITEMS;
    if ((itemBytes & (itemSize - 1)) !== 0 || !this.#isPlausible()) throw file.damaged(offset, "an entry is malformed");
    this.offset = offset;
    this.itemCount = asInteger(itemBytes / itemSize);
    return this;
  }

  /**
   * Where in `poolWords` the stamp of the entry at `offset` is, if that is a sound one of the usual size, with the boot
   * and the high words of this one. Otherwise -1.
   */
  locateAlike(offset: number): number {
    const { file, words } = this;
    const { blocks } = file;
    if ((offset & 7) !== 0 || offset < file.header.size || offset + CONTIGUOUS > blocks.size) return -1;
    const head = blocks.position(offset) >> 2;
    const pool = poolWords;
    const at = head + ENTRY_SEQNUM / 4;
    const size = pool[head + OBJECT_SIZE / 4] as number;
    let flaws =
      (((pool[head] as number) & 0xff) ^ ENTRY) |
      (pool[head + OBJECT_SIZE / 4 + 1] as number) |
      (size & (this.itemSize - 1));
    for (let word = SEQNUM + 1; word < BOOT_ID; word += 2)
      flaws |= (pool[at + word] as number) ^ (words[word] as number);
    for (let word = BOOT_ID; word < XOR_HASH; word++) flaws |= (pool[at + word] as number) ^ (words[word] as number);
    const isSound = flaws === 0 && size > ENTRY_ITEMS && size <= CONTIGUOUS && offset + size <= blocks.size;
    return isSound && pool[at + SEQNUM] !== 0 && pool[at + REALTIME] !== 0 ? at : -1;
  }

  /** A quicker `load`, straight after `locateAlike` has given `at`. */
  loadAlike(offset: number, at: number): void {
    const { words } = this;
    const pool = poolWords;
    words[SEQNUM] = pool[at + SEQNUM] as number;
    words[REALTIME] = pool[at + REALTIME] as number;
    words[MONOTONIC] = pool[at + MONOTONIC] as number;
    words[XOR_HASH] = pool[at + XOR_HASH] as number;
    words[XOR_HASH + 1] = pool[at + XOR_HASH + 1] as number;
    this.offset = offset;
    this.itemCount =
      ((pool[at - (ENTRY_SEQNUM - OBJECT_SIZE) / 4] as number) - ENTRY_ITEMS) >> (this.itemSize === 4 ? 2 : 4);
  }

  /** The offset of the DATA object of field number `index`. */
  item(index: number): number {
    return this.file.listItem(this.offset + ENTRY_ITEMS + index * this.itemSize);
  }

  #isPlausible(): boolean {
    const { words } = this;
    return (
      this.#isSet(SEQNUM) &&
      this.#isSet(REALTIME) &&
      (this.#isSet(BOOT_ID) || this.#isSet(BOOT_ID + 2)) &&
      ((words[REALTIME + 1] as number) | (words[MONOTONIC + 1] as number)) >>> 0 < TIMESTAMP_HIGH_LIMIT
    );
  }

  #isSet(index: number): boolean {
    return this.words[index] !== 0 || this.words[index + 1] !== 0;
  }
}
