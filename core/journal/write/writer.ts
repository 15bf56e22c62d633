// Appends entries to one journal file (https://systemd.io/JOURNAL_FILE_FORMAT). They gather in memory; a flush writes
// the new objects, then the links to them, then the header. open.ts makes writers.

import { ScatterTarget } from "../../../native/libc/files/scatter.ts";
import { type Descriptor, fstat, sync, writeAll } from "../../../native/libc/mod.ts";
import { digest } from "../../crypto/table-hashes.ts";
import { Damage } from "../file/damage.ts";
import { BOOT_ID, MONOTONIC, REALTIME, SEQNUM, type Stamp, XOR_HASH } from "../file/entry.ts";
import * as format from "../file/format.ts";
import { getNumber, putNumber, viewOf, withRoom } from "./bytes.ts";
import { ALL_ENTRIES, ARRAY, CAPACITY, COUNT, HASH, LATEST, MISSING, RUN, UNIT, USED, XOR } from "./cache.ts";
import type { Fields } from "./fields.ts";
import { Links, NO_OWNER } from "./links.ts";
import type { Sequence } from "./sequence.ts";
import { type FileFormat, largestFile } from "./settings.ts";
import { NewStamp } from "./stamp.ts";
import type { Table } from "./table.ts";
import type { Tail } from "./tail.ts";
import { VALUE_OVERHEAD, Values } from "./values.ts";

const { HEADER } = format;
type HeaderField = keyof typeof HEADER;
export type State = (typeof format.STATES)[number];

/**
 * What an entry keeps from its stamp beside the times and the boot. With "nothing" it gets the sequence's next number
 * and its fields are put in the file's order, as journald does; else they keep theirs. "cursor" adds the hash.
 */
export type Keep = "nothing" | "seqnum" | "cursor";

export interface WriterParts {
  format: FileFormat;
  /** At least NEWEST_HEADER bytes, whatever size it states. */
  header: Buffer;
  tail: Tail;
  dataTable: Table;
  fieldTable: Table;
  sequence: Sequence;
  /** Only a file's first entry may take it past this size. */
  maxSize: number;
  /** Nobody reads the file before `finish`, which then links the hash table in one sweep, not all over the file. */
  isUnseen: boolean;
}

const BATCH_BYTES = 256 * 1024;
const BATCH_STEPS = 16 * 1024;
const FIRST_ARRAY = 4;
/** Doubling without end would leave half of a long list empty. */
const LONGEST_ARRAY = 64 * 1024;
/** The pages of the mapping are given back each time the file has grown by this much. */
const RELEASE_BYTES = 4 * 1024 * 1024;
const FEW_ITEMS = 48;

const nextCapacity = (capacity: number): number => Math.max(FIRST_ARRAY, Math.min(2 * capacity, LONGEST_ARRAY));

export class JournalWriter implements Disposable {
  readonly file: Descriptor;
  /** Of the last entry. */
  readonly latest = new NewStamp();
  entryCount: number;
  /** The offset of the last entry. */
  latestOffset: number;
  readonly #header: DataView;
  readonly #tail: Tail;
  readonly #links: Links;
  readonly #values: Values;
  readonly #target: ScatterTarget;
  readonly #itemSize: number;
  #arrayCount: number;
  #isPending = false;
  #releasedAt = 0;
  /** The slots of the entry in hand, and the hashes of those of its fields that are new. */
  #items = new Int32Array(64);
  #newHashes = new Int32Array(64);
  #newCount = 0;
  readonly #entryHash = new Int32Array(2);

  constructor(readonly parts: WriterParts) {
    const { header, tail } = parts;
    this.file = tail.file;
    this.#header = viewOf(header);
    this.#tail = tail;
    this.#links = new Links(parts.format.compact, parts.isUnseen);
    this.#itemSize = parts.format.compact ? 4 : 16;
    this.#values = new Values({ ...parts, links: this.#links, fileId: header.subarray(HEADER.fileId) });
    this.entryCount = this.stated("entryCount");
    this.latestOffset = this.stated("tailEntryOffset");
    this.#arrayCount = this.stated("entryArrayCount");
    this.latest.set(SEQNUM, this.stated("tailSeqnum"));
    this.latest.setRealtime(this.stated("tailRealtime"));
    this.latest.setMonotonic(this.stated("tailMonotonic"));
    this.latest.setBootId(header.toString("hex", HEADER.tailBootId, HEADER.tailBootId + 16));
    const count = this.entryCount;
    const list = { count, listed: count, firstArray: this.stated("entryArrayOffset"), lastArray: 0, used: 0 };
    this.#values.stored.loadList(list, { words: this.#values.cache.words, slot: ALL_ENTRIES });
    this.#target = new ScatterTarget(this.file, largestFile(parts.format));
  }

  /** A number in the header. Those of the first entry are there at once, the others after a flush. */
  stated(field: HeaderField): number {
    return getNumber(this.#header, HEADER[field]);
  }

  get state(): State | undefined {
    return format.STATES[this.#header.getUint8(HEADER.state)];
  }

  /** Whether some entries await a flush. */
  get isPending(): boolean {
    return this.#isPending;
  }

  /** Whether a hash table is fuller than it should get. The file takes more entries all the same. */
  get isCrowded(): boolean {
    return this.parts.dataTable.isCrowded || this.parts.fieldTable.isCrowded;
  }

  /** Whether the file would fail verification with such an entry next. */
  turnsMonotonicBack(stamp: Stamp): boolean {
    return stamp.compare(this.latest, MONOTONIC) < 0 && stamp.isSameBoot(this.latest);
  }

  /**
   * Adds an entry with the fields of all `groups`, at least one; a repeated field counts once. Returns false if the
   * file is full, and throws if the disk is; the file is as sound as before in both cases. After Damage it is not.
   */
  append(stamp: Stamp, groups: readonly Fields[], keep: Keep = "nothing"): boolean {
    const { cache } = this.#values;
    const { maxSize, sequence } = this.parts;
    const tail = this.#tail;
    sequence.turnTo(this);
    if (tail.length > BATCH_BYTES || this.#links.stepCount > BATCH_STEPS || cache.isFull) this.flush();
    if (cache.isFull) cache.clear();
    if (!this.#isPending) this.#startBatch();

    const size = this.#lookUp(groups);
    if (tail.end + size > (this.entryCount === 0 ? this.#target.size : maxSize)) return false;
    tail.reserve(size, maxSize);
    const count = this.#gather(groups);
    if (keep === "nothing") this.#sortItems(count);
    this.#addEntry(stamp, count, keep);
    this.#links.addEntry(this.latestOffset);
    this.#list(ALL_ENTRIES);
    for (let index = 0; index < count; index++) this.#list(this.#items[index] as number);
    this.#isPending = true;
    return true;
  }

  /** Makes the entries visible, and wakes those who follow the file. After a failure it can be called again. */
  flush(): void {
    if (!this.#isPending) return;
    const tail = this.#tail;
    this.#links.apply(tail, this.#target);
    this.#updateHeader();
    this.#writeHeader();
    this.#isPending = false;
    if (tail.end - this.#releasedAt < RELEASE_BYTES) return;
    const { offset, buckets } = this.parts.dataTable;
    this.#target.release(offset + buckets * format.BUCKET_SIZE);
    this.#releasedAt = tail.end;
  }

  /** Puts everything on the disk and marks the file offline, until the next entry. */
  sync(): void {
    this.#settle("offline");
  }

  /** Gives back the space that was reserved, and leaves the file in `state`, on the disk. */
  finish(state: State): void {
    this.flush();
    this.#checkSize();
    if (this.parts.isUnseen) this.#linkTable();
    this.#tail.trim();
    this.#settle(state);
  }

  /** Drops what was not flushed. The descriptor stays open. */
  [Symbol.dispose](): void {
    this.#isPending = false;
    this.#target[Symbol.dispose]();
  }

  #linkTable(): void {
    const links = this.#links;
    const apply = (): void => {
      links.apply(this.#tail, this.#target);
      this.#target.release(0);
    };
    this.parts.dataTable.linkAll((place, offset) => {
      links.store(place, offset);
      if (links.stepCount > BATCH_STEPS) apply();
    });
    apply();
  }

  #settle(state: State): void {
    this.flush();
    if (this.state === state) return;
    sync(this.file);
    this.#setState(state);
  }

  #setState(state: State): void {
    const index = format.STATES.indexOf(state);
    writeAll(this.file, Uint8Array.of(index), HEADER.state);
    sync(this.file);
    this.#header.setUint8(HEADER.state, index);
  }

  #checkSize(): void {
    const { size } = fstat(this.file);
    if (size < this.#tail.reserved) throw new Damage(this.file.path, size, "it was truncated while it was written");
  }

  #startBatch(): void {
    this.#checkSize();
    if (this.state !== "online") this.#setState("online");
  }

  /** Sets the slots of the fields that the file has, and returns the most that the entry can take. */
  #lookUp(groups: readonly Fields[]): number {
    const values = this.#values;
    let size = format.ENTRY_ITEMS + 7 + this.#growthOf(ALL_ENTRIES);
    let total = 0;
    this.#newCount = 0;
    for (let group = 0; group < groups.length; group++) {
      const { sink, bounds, slots, count, generation } = groups[group] as Fields;
      const isKnown = generation === values.cache.generation;
      for (let index = 0; index < count; index++) {
        const start = bounds[2 * index] as number;
        const end = bounds[2 * index + 1] as number;
        const slot = isKnown ? (slots[index] as number) : values.find(sink.view, start, end);
        slots[index] = slot;
        if (slot === MISSING) this.#keepHash();
        size += slot === MISSING ? VALUE_OVERHEAD + end - start : this.#growthOf(slot);
      }
      // What it knew of another file's cache is overwritten.
      if (!isKnown) (groups[group] as Fields).generation = 0;
      total += count;
    }
    if (total > this.#items.length) this.#items = new Int32Array(total);
    return size + total * this.#itemSize;
  }

  #keepHash(): void {
    if (this.#newCount === this.#newHashes.length) this.#newHashes = withRoom(this.#newHashes, this.#newCount + 2);
    this.#newHashes[this.#newCount++] = digest[0] as number;
    this.#newHashes[this.#newCount++] = digest[1] as number;
  }

  /** The size of the array that one more entry adds to a list. */
  #growthOf(slot: number): number {
    const { words } = this.#values.cache;
    const capacity = words[slot + CAPACITY] as number;
    return words[slot + USED] === capacity ? format.ARRAY_ITEMS + nextCapacity(capacity) * this.#links.itemSize + 7 : 0;
  }

  /** Adds the new values, and collects each slot once. Returns how many there are. */
  #gather(groups: readonly Fields[]): number {
    const values = this.#values;
    const { cache } = values;
    const number = this.entryCount + 1;
    let total = 0;
    let hashes = 0;
    let low = 0;
    let high = 0;
    for (let group = 0; group < groups.length; group++) {
      const fields = groups[group] as Fields;
      const { slots, bounds } = fields;
      for (let index = 0; index < fields.count; index++) {
        if (slots[index] === MISSING) {
          digest[0] = this.#newHashes[hashes++] as number;
          digest[1] = this.#newHashes[hashes++] as number;
          slots[index] = values.add(fields.sink.view, bounds[2 * index] as number, bounds[2 * index + 1] as number);
        }
        const slot = slots[index] as number;
        const { words } = cache;
        // As in systemd, a field that is given twice cancels out.
        low ^= words[slot + XOR] as number;
        high ^= words[slot + XOR + 1] as number;
        if (words[slot + LATEST] === number) continue;
        words[slot + LATEST] = number;
        this.#items[total++] = slot;
      }
      fields.generation = cache.generation;
    }
    this.#entryHash[0] = low;
    this.#entryHash[1] = high;
    return total;
  }

  #sortItems(count: number): void {
    const items = this.#items;
    const { words } = this.#values.cache;
    if (count > FEW_ITEMS) sortByOffset(items.subarray(0, count), words);
    for (let index = 1; index < count; index++) {
      const slot = items[index] as number;
      const unit = words[slot + UNIT] as number;
      let at = index;
      for (; at > 0 && (words[(items[at - 1] as number) + UNIT] as number) > unit; at--)
        items[at] = items[at - 1] as number;
      items[at] = slot;
    }
  }

  #addEntry(stamp: Stamp, count: number, keep: Keep): void {
    const tail = this.#tail;
    const itemSize = this.#itemSize;
    const { words } = this.#values.cache;
    const at = tail.add(format.ENTRY, format.ENTRY_ITEMS + count * itemSize);
    const { view } = tail;
    for (let index = 0, item = at + format.ENTRY_ITEMS; index < count; index++, item += itemSize) {
      const slot = this.#items[index] as number;
      const unit = words[slot + UNIT] as number;
      view.setInt32(item, unit << 3, true);
      if (itemSize === 4) continue;
      view.setInt32(item + 4, unit >>> 29, true);
      view.setInt32(item + 8, words[slot + HASH] as number, true);
      view.setInt32(item + 12, words[slot + HASH + 1] as number, true);
    }

    const latest = this.latest.copyFrom(stamp);
    if (keep === "nothing") latest.set(SEQNUM, ++this.parts.sequence.last);
    if (keep !== "cursor") {
      latest.words[XOR_HASH] = this.#entryHash[0] as number;
      latest.words[XOR_HASH + 1] = this.#entryHash[1] as number;
    }
    for (let word = 0; word < latest.words.length; word++)
      view.setInt32(at + format.ENTRY_SEQNUM + 4 * word, latest.words[word] as number, true);
    this.latestOffset = tail.lastObject;
    if (++this.entryCount > 1) return;
    this.#putWords("headSeqnum", SEQNUM, 2);
    this.#putWords("headRealtime", REALTIME, 2);
  }

  /** Adds the latest entry to a list. */
  #list(slot: number): void {
    const { words } = this.#values.cache;
    const owner = slot === ALL_ENTRIES ? NO_OWNER : (words[slot + UNIT] as number) * 8;
    const count = (words[slot + COUNT] as number)++;
    if (count === 0 && owner !== NO_OWNER) {
      this.#listFirst(owner);
      return;
    }
    if (words[slot + USED] === words[slot + CAPACITY]) this.#addArray(slot, owner);
    const used = (words[slot + USED] as number)++;
    const array = (words[slot + ARRAY] as number) * 8;
    words[slot + RUN] = this.#links.list(words[slot + RUN] as number, array, used, owner, count);
  }

  /** A value holds its first entry itself. */
  #listFirst(owner: number): void {
    const tail = this.#tail;
    if (owner >= tail.start) {
      putNumber(tail.view, owner - tail.start + format.DATA_FIRST_ENTRY, this.latestOffset);
      putNumber(tail.view, owner - tail.start + format.DATA_ENTRY_COUNT, 1);
    } else {
      this.#links.store(owner + format.DATA_FIRST_ENTRY, this.latestOffset);
      this.#links.store(owner + format.DATA_ENTRY_COUNT, 1);
    }
  }

  #addArray(slot: number, owner: number): void {
    const { words } = this.#values.cache;
    const tail = this.#tail;
    const previous = (words[slot + ARRAY] as number) * 8;
    const capacity = nextCapacity(words[slot + CAPACITY] as number);
    tail.add(format.ENTRY_ARRAY, format.ARRAY_ITEMS + capacity * this.#links.itemSize);
    if (previous !== 0) this.#links.store(previous + format.ARRAY_NEXT, tail.lastObject);
    else if (owner !== NO_OWNER) this.#links.store(owner + format.DATA_ENTRY_ARRAY, tail.lastObject);
    else this.#put("entryArrayOffset", tail.lastObject);
    words[slot + ARRAY] = tail.lastObject / 8;
    words[slot + USED] = 0;
    words[slot + CAPACITY] = capacity;
    this.#arrayCount++;
  }

  #put(field: HeaderField, value: number): void {
    putNumber(this.#header, HEADER[field], value);
  }

  #putWords(field: HeaderField, index: number, count: number): void {
    for (let word = 0; word < count; word++)
      this.#header.setInt32(HEADER[field] + 4 * word, this.latest.words[index + word] as number, true);
  }

  #updateHeader(): void {
    const { tail, dataTable, fieldTable } = this.parts;
    const { words } = this.#values.cache;
    this.#put("arenaSize", tail.end - this.stated("headerSize"));
    this.#put("tailObjectOffset", tail.lastObject);
    this.#put("objectCount", tail.objectCount);
    this.#put("entryCount", this.entryCount);
    this.#put("dataCount", dataTable.count);
    this.#put("fieldCount", fieldTable.count);
    this.#put("entryArrayCount", this.#arrayCount);
    this.#put("dataChainDepth", dataTable.depth);
    this.#put("fieldChainDepth", fieldTable.depth);
    this.#put("tailEntryOffset", this.latestOffset);
    this.#putWords("tailSeqnum", SEQNUM, 2);
    this.#putWords("tailRealtime", REALTIME, 2);
    this.#putWords("tailMonotonic", MONOTONIC, 2);
    this.#putWords("tailBootId", BOOT_ID, 4);
    // The hint has 32 bits, and 0 sends a reader along the chain.
    const lastArray = (words[ALL_ENTRIES + ARRAY] as number) * 8;
    this.#header.setUint32(HEADER.tailArrayOffset, lastArray < 2 ** 32 ? lastArray : 0, true);
    this.#header.setUint32(
      HEADER.tailArrayCount,
      lastArray < 2 ** 32 ? (words[ALL_ENTRIES + USED] as number) : 0,
      true,
    );
  }

  #writeHeader(): void {
    writeAll(this.file, this.parts.header.subarray(0, this.stated("headerSize")), 0);
  }
}

function sortByOffset(slots: Int32Array, words: Int32Array): void {
  slots.sort((a, b) => (words[a + UNIT] as number) - (words[b + UNIT] as number));
}
