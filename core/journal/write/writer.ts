// Appends entries to one journal file (https://systemd.io/JOURNAL_FILE_FORMAT). They gather in memory; a flush writes
// the new objects, then the links to them, then the header. open.ts makes writers.

import { ScatterTarget } from "../../../native/libc/files/scatter.ts";
import { type Descriptor, fstat, sync } from "../../../native/libc/mod.ts";
import { Damage } from "../file/damage.ts";
import { MONOTONIC, SEQNUM, type Stamp, XOR_HASH } from "../file/entry.ts";
import * as format from "../file/format.ts";
import { ALL_ENTRIES } from "./cache.ts";
import type { Fields } from "./fields.ts";
import { type HeaderField, type State, WrittenHeader } from "./header.ts";
import { EntryItems } from "./items.ts";
import { Links } from "./links.ts";
import { EntryLists } from "./lists.ts";
import type { Sequence } from "./sequence.ts";
import { type FileFormat, largestFile } from "./settings.ts";
import type { NewStamp } from "./stamp.ts";
import type { Table } from "./table.ts";
import type { Tail } from "./tail.ts";
import { Values } from "./values.ts";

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
  /** The pages of the mapping are given back each time the file has grown by this much, and must then fault in again. */
  releaseBytes?: number | undefined;
}

const BATCH_BYTES = 256 * 1024;
const BATCH_STEPS = 16 * 1024;
const USUAL_RELEASE_BYTES = 4 * 1024 * 1024;

export class JournalWriter implements Disposable {
  readonly file: Descriptor;
  /** Of the last entry. */
  readonly latest: NewStamp;
  entryCount: number;
  /** The offset of the last entry. */
  latestOffset: number;
  readonly #header: WrittenHeader;
  readonly #tail: Tail;
  readonly #links = new Links();
  readonly #lists: EntryLists;
  readonly #items: EntryItems;
  readonly #target: ScatterTarget;
  #isPending = false;
  #releasedAt = 0;

  constructor(readonly parts: WriterParts) {
    const { tail, isUnseen } = parts;
    const { compact } = parts.format;
    const links = this.#links;
    const header = new WrittenHeader(tail.file, parts.header);
    const values = new Values({ ...parts, links, fileId: parts.header.subarray(format.HEADER.fileId) });
    const count = header.stated("entryCount");
    const list = { count, listed: count, firstArray: header.stated("entryArrayOffset"), lastArray: 0, used: 0 };
    values.stored.loadList(list, { words: values.cache.words, slot: ALL_ENTRIES });
    this.file = tail.file;
    this.latest = header.lastStamp();
    this.entryCount = count;
    this.latestOffset = header.stated("tailEntryOffset");
    this.#header = header;
    this.#tail = tail;
    this.#lists = new EntryLists({ header, cache: values.cache, tail, links, isCompact: compact, isUnseen });
    this.#items = new EntryItems(values, this.#lists, compact ? 4 : 16);
    this.#target = new ScatterTarget(this.file, largestFile(parts.format));
  }

  /** A number in the header. Those of the first entry are there at once, the others after a flush. */
  stated(field: HeaderField): number {
    return this.#header.stated(field);
  }

  get state(): State | undefined {
    return this.#header.state;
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
    const items = this.#items;
    const { cache } = items.values;
    const { maxSize, sequence } = this.parts;
    const tail = this.#tail;
    sequence.turnTo(this);
    if (tail.length > BATCH_BYTES || this.#links.steps.count > BATCH_STEPS || cache.isFull) this.flush();
    if (cache.isFull) cache.clear();
    if (!this.#isPending) this.#startBatch();

    const size = format.ENTRY_ITEMS + 7 + items.lookUp(groups);
    if (tail.end + size > (this.entryCount === 0 ? this.#target.size : maxSize)) return false;
    tail.reserve(size, maxSize);
    items.gather(groups, this.entryCount + 1);
    if (keep === "nothing") items.sort();
    this.#addEntry(stamp, keep);
    this.#lists.add(items.slots, items.count, this.entryCount, (this.latestOffset / 8) | 0);
    this.#isPending = true;
    return true;
  }

  /** Makes the entries visible, and wakes those who follow the file. After a failure it can be called again. */
  flush(): void {
    if (!this.#isPending) return;
    const tail = this.#tail;
    this.#links.apply(tail, this.#target);
    this.#lists.flushed = this.entryCount;
    this.#writeHeader();
    this.#isPending = false;
    if (tail.end - this.#releasedAt < (this.parts.releaseBytes ?? USUAL_RELEASE_BYTES)) return;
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
      if (links.steps.count > BATCH_STEPS) apply();
    });
    apply();
  }

  #settle(state: State): void {
    this.flush();
    if (this.state === state) return;
    sync(this.file);
    this.#header.setState(state);
  }

  #checkSize(): void {
    const { size } = fstat(this.file);
    if (size < this.#tail.reserved) throw new Damage(this.file.path, size, "it was truncated while it was written");
  }

  #startBatch(): void {
    this.#checkSize();
    if (this.state !== "online") this.#header.setState("online");
  }

  #addEntry(stamp: Stamp, keep: Keep): void {
    const tail = this.#tail;
    const items = this.#items;
    const at = tail.add(format.ENTRY, format.ENTRY_ITEMS + items.size);
    const { view } = tail;
    items.write(view, at + format.ENTRY_ITEMS);

    const latest = this.latest.copyFrom(stamp);
    if (keep === "nothing") latest.set(SEQNUM, ++this.parts.sequence.last);
    if (keep !== "cursor") {
      latest.words[XOR_HASH] = items.hash[0] as number;
      latest.words[XOR_HASH + 1] = items.hash[1] as number;
    }
    for (let word = 0; word < latest.words.length; word++)
      view.setInt32(at + format.ENTRY_SEQNUM + 4 * word, latest.words[word] as number, true);
    this.latestOffset = tail.lastObject;
    if (++this.entryCount === 1) this.#header.putFirstStamp(latest);
  }

  #writeHeader(): void {
    const header = this.#header;
    header.putObjects(this.parts);
    header.put("entryCount", this.entryCount);
    header.put("entryArrayCount", this.#lists.arrayCount);
    header.put("tailEntryOffset", this.latestOffset);
    header.putLastStamp(this.latest);
    header.putLastArray(this.#lists.end);
    header.write();
  }
}
