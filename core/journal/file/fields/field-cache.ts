// Most fields of an entry are DATA objects that it shares with thousands of others. Each is read, checked and
// rendered once; after that it costs one lookup.

import { ByteSink } from "../../../text/byte-sink.ts";
import { CONTIGUOUS, poolView } from "../blocks.ts";
import { FIELD_SIZE_LIMIT } from "../compression.ts";
import { Damage } from "../damage.ts";
import type { Entry } from "../entry.ts";
import type { JournalFile, Span } from "../file.ts";
import { DATA, DATA_ENTRY_COUNT, ENTRY_ITEMS } from "../format.ts";
import { type FieldName, nameOf } from "./field-name.ts";
import { emptyRecent, OffsetTable, recentSlot } from "./offset-table.ts";
import { redact } from "./redaction.ts";
import { COPY_STRIDE, RECORD_LENGTH, RECORD_NUMBER, RECORD_TEXT, RenderedFields } from "./rendered-fields.ts";

export const UNWANTED = -1;
const BROKEN = -2;
const MISSED = -3;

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

/** What only one entry holds lies at most this far before it, unless it is large. */
const NEARBY = 1024;

/** An offset that fits stays an integer, which is quicker. */
const joinHalves = (low: number, high: number): number =>
  high === 0 && low >= 0 ? low : (high >>> 0) * 2 ** 32 + (low >>> 0);

/** Where the DATA object at `offset` is in the pool, or -1. */
const locate = (file: JournalFile, offset: number): number => file.tryObject(offset, DATA, file.dataPayload + 1);

/** Whether what was located is worth remembering: other entries hold it too, or it is no DATA object at all. */
const isShared = (at: number): boolean => at < 0 || poolView.getInt32(at + DATA_ENTRY_COUNT, true) !== 1;

export class FieldCache extends RenderedFields {
  readonly #table = new OffsetTable();
  readonly #roles: number[] = [];
  readonly #missed: number[] = [];
  #file: JournalFile | undefined;
  #recent: Int32Array = new Int32Array(0);
  #recentByFile = new WeakMap<JournalFile, Int32Array>();
  /** As it was before the cache was last cleared, and how many of its files have come up again. */
  #earlierFiles = this.#recentByFile;
  #returnedFiles = 0;
  #scale = 1;
  #keptEnd = 0;
  #unpackedBytes = 0;

  constructor(readonly style: FieldStyle) {
    super(new ByteSink(KEPT_BYTES + USUAL_ENTRY_BYTES));
  }

  load(entry: Entry): void {
    const { file, itemCount, itemSize } = entry;
    if (file !== this.#file || this.#isFull()) this.#prepareFor(file);
    if (itemCount > this.records.length) this.records = new Int32Array(itemCount);
    const { records } = this;
    const recent = this.#recent;

    const { view, start, end } = file.span(entry.offset + ENTRY_ITEMS, itemCount * itemSize);
    let count = 0;
    let misses = 0;
    for (let at = start; at < end; at += itemSize) {
      const low = view.getInt32(at, true);
      const high = itemSize === 4 ? 0 : view.getInt32(at + 4, true);
      const slot = recentSlot(recent, low);
      if (recent[slot] === low && high === 0) {
        const record = recent[slot + 1] as number;
        records[count] = record;
        // Leaves UNWANTED out, without a branch that could not be predicted.
        count += ~record >>> 31;
      } else {
        // Reading the object now could displace the block that holds this list.
        this.#missed[misses++] = joinHalves(low, high);
        records[count++] = MISSED;
      }
    }
    this.count = count;
    if (misses > 0) this.#fillIn(entry);
  }

  /** The record of the entry's first wanted field, or -1. It is valid until the next load. */
  loadFirst(entry: Entry): number {
    const { file, itemCount, itemSize } = entry;
    if (file !== this.#file || this.#isFull()) this.#prepareFor(file);
    this.#startEntry();
    const recent = this.#recent;
    let record = UNWANTED;
    let isIncomplete = false;
    for (let index = 0; index < itemCount && record < 0; ) {
      const length = Math.min((itemCount - index) * itemSize, CONTIGUOUS);
      const { view, start, end } = file.span(entry.offset + ENTRY_ITEMS + index * itemSize, length);
      for (let at = start; at < end && record < 0; at += itemSize) {
        const low = view.getInt32(at, true);
        const high = itemSize === 4 ? 0 : view.getInt32(at + 4, true);
        const slot = recentSlot(recent, low);
        index++;
        if (recent[slot] !== low || high !== 0) {
          record = this.#find(entry, joinHalves(low, high));
          isIncomplete ||= record === BROKEN;
          // Reading the object may have displaced the block that holds this list.
          break;
        }
        record = recent[slot + 1] as number;
      }
    }
    if (isIncomplete) file.incompleteEntries++;
    return Math.max(record, -1);
  }

  #prepareFor(file: JournalFile): void {
    if (this.#isFull()) this.#clear();
    this.#file = file;
    this.#recent = this.#recentByFile.get(file) ?? this.#startFile(file);
  }

  #startFile(file: JournalFile): Int32Array {
    if (this.#earlierFiles.has(file)) this.#returnedFiles++;
    return this.#recentByFile.getOrInsert(file, emptyRecent(file));
  }

  #startEntry(): void {
    this.arena.length = this.#scale * KEPT_BYTES;
    this.#unpackedBytes = 0;
  }

  /** Replaces each MISSED in `records`. */
  #fillIn(entry: Entry): void {
    const { records } = this;
    this.#startEntry();
    let count = 0;
    let isIncomplete = false;
    for (let index = 0, miss = 0; index < this.count; index++) {
      const record =
        records[index] === MISSED ? this.#find(entry, this.#missed[miss++] as number) : (records[index] as number);
      if (record >= 0) records[count++] = record;
      else if (record === BROKEN) isIncomplete = true;
    }
    this.count = count;
    if (isIncomplete) entry.file.incompleteEntries++;
  }

  #find({ file, offset: entryOffset }: Entry, offset: number): number {
    // Seeing that an object is not shared is quicker than missing the processor's cache in the table.
    const at = entryOffset - offset < NEARBY ? locate(file, offset) : -1;
    return isShared(at) ? this.#recall(file, offset) : this.#read(file, offset, at);
  }

  #recall(file: JournalFile, offset: number): number {
    const known = this.#table.get(file, offset);
    if (known === undefined) return this.#learn(file, offset);
    if (known !== BROKEN && offset < 2 ** 31) {
      const slot = recentSlot(this.#recent, offset);
      this.#recent[slot] = offset;
      this.#recent[slot + 1] = known;
    }
    return known;
  }

  #learn(file: JournalFile, offset: number): number {
    const at = locate(file, offset);
    const isWorthKeeping = isShared(at) && !this.#isFull();
    const record = this.#read(file, offset, at);
    return isWorthKeeping ? this.#keep(record, file, offset) : record;
  }

  #read(file: JournalFile, offset: number, at: number): number {
    try {
      return this.#render(file, offset, at < 0 ? file.payload(offset) : file.payloadOf(offset, at));
    } catch (error) {
      if (!(error instanceof Damage)) throw error;
      file.damage ??= error;
      return BROKEN;
    }
  }

  #render(file: JournalFile, offset: number, payload: Span): number {
    const name = nameOf(payload);
    if (name === undefined) throw file.damaged(offset, "a field has no valid name");
    const role = this.#roles[name.id] ?? this.#learnRole(name);
    if (role === UNWANTED) return UNWANTED;
    this.#unpackedBytes += payload.end - payload.start;
    if (this.#unpackedBytes > FIELD_SIZE_LIMIT) throw file.tooLarge(offset);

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
      throw file.tooLarge(offset);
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
    return kept;
  }

  #isFull(): boolean {
    return this.#table.isFull || this.#keptEnd > this.#scale * KEPT_BYTES - LARGEST_KEPT;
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
  }
}
