// Finds entries and values without any index, by scanning the objects of a damaged file.

import { digest } from "../../crypto/table-hashes.ts";
import { pool, poolNumber, poolView } from "./blocks.ts";
import { unlessDamaged } from "./damage.ts";
import { Entry } from "./entry.ts";
import { nameOf } from "./fields/field-name.ts";
import type { JournalFile } from "./file.ts";
import * as format from "./format.ts";
import { OffsetSet } from "./offset-set.ts";

/** More fields than journald allows in an entry, by a wide margin. */
const MOST_ITEMS = 64 * 1024;

export interface Salvage {
  /** Offsets in units of 8 bytes, rising: of the entries, and of the DATA objects that can be read. */
  entries: Uint32Array;
  values: Uint32Array;
  /** The low half of the hash of what each value holds now. */
  hashes: Int32Array;
}

/** Whether the DATA or FIELD object at this position of the pool has the hash that was computed last. */
export function isLatestHash(at: number): boolean {
  return (
    poolView.getInt32(at + format.HASH, true) === digest[0] &&
    poolView.getInt32(at + format.HASH + 4, true) === digest[1]
  );
}

/** Whether the DATA object at `offset` still has the payload that its hash was made from. */
export function hasTrueHash(file: JournalFile, offset: number): boolean {
  const payload = file.payload(offset);
  file.hash(payload.view, payload.start, payload.end);
  // The key of the hashes is in the header. Without it, a valid name is all the proof there is.
  return file.header.isStandIn ? nameOf(payload) !== undefined : isLatestHash(file.data(offset));
}

export const loads = (entry: Entry, offset: number): boolean => unlessDamaged(() => entry.load(offset)) !== undefined;

/** How many items, from the first, lead to a place before the entry. All do, unless it is half written or has lost its end. */
function soundItems(entry: Entry): number {
  for (let index = 0; index < entry.itemCount; index++) {
    const item = entry.item(index);
    if (item < entry.file.header.size || item >= entry.offset || (item & 7) !== 0) return index;
  }
  return entry.itemCount;
}

const isWhole = (entry: Entry): boolean => entry.itemCount <= MOST_ITEMS && soundItems(entry) === entry.itemCount;

/** The type of the object header at `offset`, or 0 if there is none. Sets `file.objectSize`. */
function typeAt(file: JournalFile, offset: number): number {
  const at = file.blocks.position(offset);
  const type = pool[at] as number;
  const hasBlankReserve = poolView.getUint16(at + 2, true) === 0 && poolView.getUint32(at + 4, true) === 0;
  if (type < format.DATA || type > format.TAG || !hasBlankReserve) return 0;
  file.objectSize = poolNumber(at + format.OBJECT_SIZE);
  return file.objectSize > format.OBJECT_HEADER && offset + file.objectSize <= file.blocks.size ? type : 0;
}

/**
 * The entries that a stored list names, as far as its chain leads, whatever else is wrong with it. `link` is where the
 * offset of its first array is stored.
 */
export function* listedOffsets(file: JournalFile, link: number): Generator<number> {
  const itemSize = file.isCompact ? 4 : 8;
  for (let array = file.numberAt(link); array > link; array = file.numberAt(link)) {
    if (file.tryObject(array, format.ENTRY_ARRAY, format.ARRAY_ITEMS) < 0) return;
    const end = array + file.objectSize;
    for (let place = array + format.ARRAY_ITEMS; place + itemSize <= end; place += itemSize) {
      const offset = file.listItem(place);
      if (offset !== 0) yield offset;
    }
    // Arrays that overlap would take quadratic time.
    link = array + format.ARRAY_NEXT;
    if (file.numberAt(link) < end) return;
  }
}

class Scan {
  readonly #entry: Entry;
  readonly #entries: number[] = [];
  readonly #values: number[] = [];
  readonly #hashes: number[] = [];
  readonly #tried: OffsetSet;
  /** False headers can overlap; without a bound, looking into them all would take quadratic time. */
  #bytesToWaste: number;

  constructor(readonly file: JournalFile) {
    this.#entry = new Entry(file);
    this.#tried = new OffsetSet(file.blocks.size);
    this.#bytesToWaste = 8 * file.blocks.size;
  }

  /**
   * Only an object that proves itself is stepped over whole: a damaged size then hides nothing, and a logged
   * message that imitates an entry is not taken for one.
   */
  walk(): void {
    const { file } = this;
    for (let offset = file.header.size; offset + format.OBJECT_HEADER <= file.blocks.size; ) {
      const type = typeAt(file, offset);
      const size = file.objectSize;
      const isProven =
        type === format.ENTRY ? this.#takeEntry(offset, false) : type === format.DATA && this.#takeValue(offset);
      offset += isProven ? format.aligned(size) : 8;
    }
  }

  /** An object that something links to counts, even if the walk did not trust it. */
  followLinks(): void {
    for (const offset of listedOffsets(this.file, format.HEADER.entryArrayOffset)) this.#takeEntry(offset, true);
    const entry = this.#entry;
    for (const unit of this.#entries) {
      if (!loads(entry, unit * 8)) continue;
      for (let index = 0; index < entry.itemCount; index++) this.#takeValue(entry.item(index));
    }
  }

  result(): Salvage {
    const values = this.#values;
    const places = Uint32Array.from(values.keys()).sort((a, b) => (values[a] as number) - (values[b] as number));
    return {
      entries: Uint32Array.from(this.#entries).sort(),
      values: places.map((place) => values[place] as number),
      hashes: Int32Array.from(places, (place) => this.#hashes[place] as number),
    };
  }

  /** The size of the object, if it is of this type, is new to the scan, and is worth a look; otherwise 0. */
  #sizeIfNew(offset: number, type: number): number {
    const { file } = this;
    if (this.#tried.has(offset) || file.tryObject(offset, type, format.OBJECT_HEADER) < 0) return 0;
    return file.objectSize <= this.#bytesToWaste ? file.objectSize : 0;
  }

  /** Returns whether the entry is whole. */
  #takeEntry(offset: number, isListed: boolean): boolean {
    const entry = this.#entry;
    const size = this.#sizeIfNew(offset, format.ENTRY);
    if (size === 0 || !loads(entry, offset)) return false;
    const isProven = isWhole(entry);
    if (!isProven) this.#bytesToWaste -= size;
    // Without a header, whole entries are what tells one layout from the other.
    const isPartlyThere = !this.file.header.isStandIn && entry.itemCount <= MOST_ITEMS && soundItems(entry) > 0;
    if (isProven || isListed || isPartlyThere) {
      this.#tried.add(offset);
      this.#entries.push(offset / 8);
    }
    return isProven;
  }

  /** Returns whether its hash is right. People edit values in place, so one that has changed is still kept. */
  #takeValue(offset: number): boolean {
    const { file } = this;
    const size = this.#sizeIfNew(offset, format.DATA);
    if (size === 0) return false;
    this.#tried.add(offset);
    const isProven = unlessDamaged(() => hasTrueHash(file, offset));
    if (isProven || (isProven === false && unlessDamaged(() => nameOf(file.payload(offset))) !== undefined)) {
      this.#values.push(offset / 8);
      this.#hashes.push(digest[0] as number);
    }
    if (!isProven) this.#bytesToWaste -= size;
    return isProven === true;
  }
}

export function salvage(file: JournalFile): Salvage {
  const scan = new Scan(file);
  scan.walk();
  scan.followLinks();
  return scan.result();
}

/** The entry that follows the one at `offset` (or the header, for 0). It takes a few steps in a healthy file. */
export function entryAfter(file: JournalFile, offset: number): Entry | undefined {
  const entry = new Entry(file);
  for (let at = offset || file.header.size; at + format.OBJECT_HEADER <= file.blocks.size; ) {
    const type = typeAt(file, at);
    if (type === 0) break;
    const size = file.objectSize;
    if (type === format.ENTRY && at !== offset && loads(entry, at) && isWhole(entry)) return entry;
    at += format.aligned(size);
  }
  return undefined;
}
