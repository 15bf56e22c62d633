// Most fields of an entry are DATA objects that it shares with thousands of others. Each is read, checked and
// rendered once; after that it costs one lookup.

import { ByteSink } from "../../../text/byte-sink.ts";
import { COPY_STRIDE } from "../../../text/strides.ts";
import { CONTIGUOUS, pool, poolWords } from "../blocks.ts";
import { FIELD_SIZE_LIMIT } from "../compression.ts";
import { Damage } from "../damage.ts";
import type { Entry } from "../entry.ts";
import { type JournalFile, Span } from "../file.ts";
import { COMPRESSION_MASK, DATA, DATA_ENTRY_COUNT, ENTRY_ITEMS, OBJECT_SIZE } from "../format.ts";
import { type FieldName, nameOf } from "./field-name.ts";
import { OffsetTable } from "./offset-table.ts";
import { RecentFields } from "./recent-fields.ts";
import { redact } from "./redaction.ts";
import { RECORD_LENGTH, RECORD_NUMBER, RECORD_TEXT, RenderedFields } from "./rendered-fields.ts";

export const UNWANTED = -1;
const BROKEN = -2;
/** Less the index of the item. */
const MISSED = -3;
const NEVER_RECENT = -8;

/** What to make of each field. */
export interface FieldStyle {
  /** Is given fields as they are stored, even under redaction. It must show nothing of them. */
  readsOriginal?: boolean;
  /** A small number of the style's choosing, or UNWANTED. Asked once for each name. */
  roleOf(name: FieldName): number;
  /** Writes the field's rendering, and returns a number to keep with it. `payload` is the whole "NAME=value". */
  render(sink: ByteSink, payload: Span, name: FieldName, role: number): number;
}

/** The arena starts with the records that are kept; those of the current entry alone follow. */
const KEPT_BYTES = 2 * 1024 * 1024;
const USUAL_ENTRY_BYTES = 64 * 1024;
const LARGEST_KEPT = 8 * 1024;
/** Each file has its own copy of a value, so the cache grows with the number of files that are read in turns. */
const FILES_PER_SCALE = 32;
const LARGEST_SCALE = 8;

/** Where the DATA object at `offset` is in the pool, or -1. */
const locate = (file: JournalFile, offset: number): number => file.tryObject(offset, DATA, file.dataPayload + 1);

/** Whether what was located is worth remembering: other entries hold it too, or it is no DATA object at all. */
const isShared = (at: number): boolean => at < 0 || poolWords[(at + DATA_ENTRY_COUNT) >> 2] !== 1;

const lowestBit = (bits: number): number => 31 - Math.clz32(bits & ((0 - bits) | 0));

function broken(file: JournalFile, damage: Damage): number {
  file.damage ??= damage;
  return BROKEN;
}

export class FieldCache extends RenderedFields {
  readonly #table = new OffsetTable();
  readonly #roles: number[] = [];
  /** Beside each MISSED, its item; one that is not above 0 did not fit. */
  #missed = new Int32Array(this.records.length);
  readonly #nearby = new Span();
  #firstMiss = 0;
  #isFull = false;
  #file: JournalFile | undefined;
  #recent = new RecentFields(0);
  #recentByFile = new WeakMap<JournalFile, RecentFields>();
  /** As it was before the cache was last cleared, and how many of its files have come up again. */
  #earlierFiles = this.#recentByFile;
  #returnedFiles = 0;
  #scale = 1;
  #keptEnd = 0;
  #unpackedBytes = 0;

  /** Changes when kept records lose their meaning. */
  generation = 0;

  constructor(readonly style: FieldStyle) {
    super(new ByteSink(KEPT_BYTES + USUAL_ENTRY_BYTES));
  }

  /** Whether a record keeps its meaning for as long as `generation` stays. */
  isKept(record: number): boolean {
    return record < this.#keptEnd;
  }

  load(entry: Entry): void {
    if (this.#recallAll(entry)) this.#fillIn(entry, entry.itemCount);
  }

  /** The record of the entry's first wanted field, or -1. It is valid until the next load. */
  loadFirst(entry: Entry): number {
    if (this.#recallAll(entry)) this.#fillIn(entry, 1);
    return this.count > 0 ? (this.records[0] as number) : -1;
  }

  /** As `loadFirst` and `emit`, but a field that only this entry holds goes straight to `sink`. False if there is none. */
  emitFirst(sink: ByteSink, entry: Entry): boolean {
    const { file, itemCount } = entry;
    const recent = this.#recent;
    let record = -1;
    if (file === this.#file && file.isCompact && itemCount <= 32) {
      let first = file.blocks.position(entry.offset + ENTRY_ITEMS) >> 2;
      for (let rest = recent.possiblyWanted(poolWords, first, itemCount); rest !== 0; rest &= rest - 1) {
        const item = poolWords[first + lowestBit(rest)] as number;
        record = recent.recordOf(item);
        const name = record < 0 && this.#locateOwn(entry, item) ? nameOf(this.#nearby) : undefined;
        const role = name && this.#roles[name.id];
        if (name === undefined || role === undefined) break;
        if (role !== UNWANTED) {
          this.style.render(sink, redact(this.#nearby, name.text), name, role);
          return true;
        }
        first = file.blocks.position(entry.offset + ENTRY_ITEMS) >> 2;
      }
    }
    if (record < 0) record = this.loadFirst(entry);
    if (record >= 0) this.emit(sink, record);
    return record >= 0;
  }

  /** Sets `records` from the fields that were met lately, with a MISSED for each other. Returns whether there is one. */
  #recallAll(entry: Entry): boolean {
    const { file, itemCount, offset } = entry;
    if (file !== this.#file || this.#isFull) this.#prepareFor(file);
    if (itemCount > this.records.length) this.#makeRoom(itemCount);
    const isInPool = file.isCompact && itemCount <= CONTIGUOUS / 4;
    const first = isInPool ? file.blocks.position(offset + ENTRY_ITEMS) >> 2 : 0;
    const items = isInPool ? poolWords : this.#narrowItems(entry);
    const { records } = this;
    const recent = this.#recent;
    let count = 0;
    let firstMiss = -1;
    for (let base = 0; base < itemCount; base += 32) {
      let rest = recent.possiblyWanted(items, first + base, Math.min(32, itemCount - base));
      for (; rest !== 0; rest &= rest - 1) {
        const index = base + lowestBit(rest);
        const item = items[first + index] as number;
        const record = recent.recordOf(item);
        if (record >= 0) records[count++] = record;
        else {
          // Reading the object now could displace the block that holds this list.
          if (firstMiss < 0) firstMiss = count;
          this.#missed[count] = item;
          records[count++] = MISSED - index;
        }
      }
    }
    this.count = count;
    this.#firstMiss = firstMiss;
    return firstMiss >= 0;
  }

  #makeRoom(itemCount: number): void {
    this.records = new Int32Array(itemCount);
    this.#missed = new Int32Array(itemCount);
  }

  /** The items in 32 bits each, in `records`. */
  #narrowItems({ file, offset, itemCount, itemSize }: Entry): Int32Array {
    const { records } = this;
    const { view, start } = file.span(offset + ENTRY_ITEMS, itemCount * itemSize);
    for (let index = 0, at = start; index < itemCount; index++, at += itemSize)
      records[index] = itemSize === 4 || view.getInt32(at + 4, true) === 0 ? view.getInt32(at, true) : NEVER_RECENT;
    return records;
  }

  #prepareFor(file: JournalFile): void {
    if (this.#isFull) this.#clear();
    this.#file = file;
    this.#recent = this.#recentByFile.get(file) ?? this.#startFile(file);
  }

  #startFile(file: JournalFile): RecentFields {
    if (this.#earlierFiles.has(file)) this.#returnedFiles++;
    return this.#recentByFile.getOrInsert(file, new RecentFields(file.blocks.size));
  }

  /** Replaces each MISSED in `records`, until there are as many as `wanted`. */
  #fillIn(entry: Entry, wanted: number): void {
    const { records } = this;
    this.arena.length = this.#scale * KEPT_BYTES;
    this.#unpackedBytes = 0;
    let count = this.#firstMiss;
    let isIncomplete = false;
    for (let index = count; index < this.count && count < wanted; index++) {
      let record = records[index] as number;
      if (record <= MISSED) {
        const item = this.#missed[index] as number;
        // Seeing that an object is not shared is quicker than missing the processor's cache in the table.
        if (this.#locateOwn(entry, item)) record = this.#render(entry.file, item, this.#nearby);
        else record = this.#recall(entry.file, item > 0 ? item : entry.item(MISSED - record));
      }
      if (record >= 0) records[count++] = record;
      else if (record === BROKEN) isIncomplete = true;
    }
    this.count = count;
    if (isIncomplete) entry.file.incompleteEntries++;
  }

  /** Points `#nearby` at the payload at `offset`, if that is uncompressed, just before the entry, and in no other. */
  #locateOwn({ file, offset: entryOffset }: Entry, offset: number): boolean {
    const room = entryOffset - offset;
    if (room > CONTIGUOUS || room <= 0 || (offset & 7) !== 0 || offset < file.header.size) return false;
    const at = file.blocks.position(offset);
    const words = poolWords;
    const size = words[(at + OBJECT_SIZE) >> 2] as number;
    const isOwn =
      ((words[at >> 2] as number) & (0xff | (COMPRESSION_MASK << 8))) === DATA &&
      words[(at + OBJECT_SIZE + 4) >> 2] === 0 &&
      words[(at + DATA_ENTRY_COUNT) >> 2] === 1;
    if (!isOwn || size <= file.dataPayload || size > room || entryOffset > file.blocks.size) return false;
    const span = this.#nearby;
    if (span.bytes !== pool) span.cover(pool);
    span.start = at + file.dataPayload;
    span.end = at + size;
    return true;
  }

  #recall(file: JournalFile, offset: number): number {
    const known = this.#table.get(file, offset);
    if (known === undefined) return this.#learn(file, offset);
    if (known !== BROKEN && offset < 2 ** 31) this.#recent.set(offset | 0, known);
    return known;
  }

  #learn(file: JournalFile, offset: number): number {
    const at = locate(file, offset);
    const isWorthKeeping = isShared(at) && !this.#isFull;
    const record = this.#read(file, offset, at);
    return isWorthKeeping ? this.#keep(record, file, offset) : record;
  }

  #read(file: JournalFile, offset: number, at: number): number {
    try {
      return this.#render(file, offset, at < 0 ? file.payload(offset) : file.payloadOf(offset, at));
    } catch (error) {
      if (!(error instanceof Damage)) throw error;
      return broken(file, error);
    }
  }

  #render(file: JournalFile, offset: number, payload: Span): number {
    const name = nameOf(payload);
    if (name === undefined) return broken(file, file.damaged(offset, "a field has no valid name"));
    const role = this.#roles[name.id] ?? this.#learnRole(name);
    if (role === UNWANTED) return UNWANTED;
    this.#unpackedBytes += payload.end - payload.start;
    if (this.#unpackedBytes > FIELD_SIZE_LIMIT) return broken(file, file.tooLarge(offset));

    const { arena } = this;
    const record = arena.length;
    arena.reserve(RECORD_TEXT);
    arena.length += RECORD_TEXT;
    const number = this.style.render(
      arena,
      this.style.readsOriginal ? payload : redact(payload, name.text),
      name,
      role,
    );
    if (arena.length >= 2 ** 31 - LARGEST_SCALE * KEPT_BYTES) {
      arena.length = record;
      return broken(file, file.tooLarge(offset));
    }
    arena.reserve(COPY_STRIDE);
    arena.view.setInt32(record, role, true);
    arena.view.setInt32(record + RECORD_LENGTH, arena.length - record - RECORD_TEXT, true);
    arena.view.setFloat64(record + RECORD_NUMBER, number, true);
    return record;
  }

  #learnRole(name: FieldName): number {
    const role = this.style.roleOf(name);
    this.#roles[name.id] = role;
    return role;
  }

  #keep(record: number, file: JournalFile, offset: number): number {
    const { arena } = this;
    let kept = record;
    if (record >= 0) {
      if (arena.length - record > LARGEST_KEPT) return record;
      kept = this.#keptEnd;
      arena.bytes.copyWithin(kept, record, arena.length);
      this.#keptEnd += (arena.length - record + 7) & ~7;
      arena.length = record;
    }
    this.#table.set(file, offset, kept);
    this.#isFull = this.#table.isFull || this.#keptEnd > this.#scale * KEPT_BYTES - LARGEST_KEPT;
    return kept;
  }

  #clear(): void {
    while (this.#scale < LARGEST_SCALE && this.#returnedFiles > this.#scale * FILES_PER_SCALE) this.#scale *= 2;
    this.arena.length = 0;
    this.arena.reserve(this.#scale * KEPT_BYTES + USUAL_ENTRY_BYTES);
    this.#table.clear(this.#scale);
    this.#earlierFiles = this.#recentByFile;
    this.#returnedFiles = 0;
    this.#recentByFile = new WeakMap();
    this.#keptEnd = 0;
    this.#isFull = false;
    this.generation++;
  }
}
