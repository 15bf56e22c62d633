// Finds entries and values without any index, by scanning the objects of a damaged file.

import { digest } from "../../crypto/table-hashes.ts";
import { pool, poolNumber, poolView } from "./blocks.ts";
import { unlessDamaged } from "./damage.ts";
import { Entry } from "./entry.ts";
import { nameOf } from "./field-name.ts";
import type { JournalFile } from "./file.ts";
import * as format from "./format.ts";

/** More fields than journald allows in an entry, by a wide margin. */
const MOST_ITEMS = 64 * 1024;

export interface Salvage {
  /** Offsets in units of 8 bytes, rising: of the entries, and of the DATA objects whose hash is right. */
  entries: Uint32Array;
  values: Uint32Array;
  /** The low half of each value's hash. */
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

/** An entry refers only to DATA objects before it. One that was half written, or lost its end, does not. */
function isEntry(entry: Entry, offset: number): boolean {
  if (unlessDamaged(() => entry.load(offset)) === undefined || entry.itemCount > MOST_ITEMS) return false;
  for (let index = 0; index < entry.itemCount; index++) {
    const item = entry.item(index);
    if (item < entry.file.header.size || item >= offset || (item & 7) !== 0) return false;
  }
  return true;
}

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
 * Scans the whole file. Only an object that proves itself is stepped over whole: a damaged
 * size then hides nothing, and a logged message that imitates an entry is not taken for one.
 */
export function salvage(file: JournalFile): Salvage {
  const entries: number[] = [];
  const values: number[] = [];
  const hashes: number[] = [];
  const entry = new Entry(file);
  // False headers can overlap; without a bound, hashing them all would take quadratic time.
  let bytesToWaste = 8 * file.blocks.size;
  for (let offset = file.header.size; offset + format.OBJECT_HEADER <= file.blocks.size; ) {
    const type = typeAt(file, offset);
    const size = file.objectSize;
    let isProven = false;
    if ((type === format.DATA || type === format.ENTRY) && size <= bytesToWaste) {
      isProven =
        type === format.ENTRY ? isEntry(entry, offset) : unlessDamaged(() => hasTrueHash(file, offset)) === true;
      if (isProven) (type === format.ENTRY ? entries : values).push(offset / 8);
      else bytesToWaste -= size;
      if (isProven && type === format.DATA) hashes.push(digest[0] as number);
    }
    offset += isProven ? format.aligned(size) : 8;
  }
  return { entries: Uint32Array.from(entries), values: Uint32Array.from(values), hashes: Int32Array.from(hashes) };
}

/** The entry that follows the one at `offset` (or the header, for 0). It takes a few steps in a healthy file. */
export function entryAfter(file: JournalFile, offset: number): Entry | undefined {
  const entry = new Entry(file);
  for (let at = offset || file.header.size; at + format.OBJECT_HEADER <= file.blocks.size; ) {
    const type = typeAt(file, at);
    if (type === 0) break;
    const size = file.objectSize;
    if (type === format.ENTRY && at !== offset && isEntry(entry, at)) return entry;
    at += format.aligned(size);
  }
  return undefined;
}
