// Reads back what is in the file being written. A file that was reopened may hold anything, so all is checked.

import { type Descriptor, readAt } from "../../../native/libc/mod.ts";
import { FIELD_SIZE_LIMIT, unpack } from "../file/compression.ts";
import { Damage } from "../file/damage.ts";
import * as format from "../file/format.ts";
import { getNumber, viewOf } from "./bytes.ts";
import { ARRAY, CAPACITY, COUNT, USED } from "./cache.ts";

/** Most objects are read whole by one call of this size. */
const start = Buffer.alloc(256);
const startView = viewOf(start);

export interface StoredList {
  /** How many entries hold the value. */
  count: number;
  /** How many of them are in arrays. */
  listed: number;
  firstArray: number;
  /** The last array and its fill, where the file records them; else 0. */
  lastArray: number;
  used: number;
}

export class StoredObjects {
  readonly dataPayload: number;

  constructor(
    readonly file: Descriptor,
    readonly isCompact: boolean,
  ) {
    this.dataPayload = isCompact ? format.COMPACT_DATA_PAYLOAD : format.DATA_PAYLOAD;
  }

  /** The "NAME=value" of a DATA object, valid until the next read, and its list. */
  value(offset: number): { payload: Buffer; list: StoredList } {
    const stored = this.#payload(offset, format.DATA, this.dataPayload);
    const method = (start[format.OBJECT_FLAGS] as number) & format.COMPRESSION_MASK;
    const payload = method === 0 ? stored : unpack(method, stored);
    if (typeof payload === "string") throw new Damage(this.file.path, offset, "a compressed field cannot be unpacked");
    const count = getNumber(startView, format.DATA_ENTRY_COUNT);
    const list = {
      count,
      listed: Math.max(0, count - 1),
      firstArray: getNumber(startView, format.DATA_ENTRY_ARRAY),
      lastArray: this.isCompact ? start.readUInt32LE(format.DATA_PAYLOAD) : 0,
      used: this.isCompact ? start.readUInt32LE(format.DATA_PAYLOAD + 4) : 0,
    };
    return { payload, list };
  }

  /** The name of a FIELD object, and the offset of its newest value. */
  field(offset: number): { name: Buffer; newest: number } {
    const name = Buffer.from(this.#payload(offset, format.FIELD, format.FIELD_PAYLOAD));
    return { name, newest: getNumber(startView, format.FIELD_NEWEST_DATA) };
  }

  /** Finds the end of `list`, and describes it in the `slot` of a cache. */
  loadList(list: StoredList, { words, slot }: { words: Int32Array; slot: number }): void {
    words[slot + COUNT] = list.count;
    let array = list.lastArray || list.firstArray;
    let used = list.lastArray === 0 ? list.listed : list.used;
    if (array === 0 && used === 0) return;
    for (;;) {
      const size = this.#locate(array, format.ENTRY_ARRAY, format.ARRAY_ITEMS);
      const capacity = Math.floor((size - format.ARRAY_ITEMS) / (this.isCompact ? 4 : 8));
      const next = getNumber(startView, format.ARRAY_NEXT);
      if (used <= capacity && next === 0) {
        words[slot + ARRAY] = array / 8;
        words[slot + USED] = used;
        words[slot + CAPACITY] = capacity;
        return;
      }
      if (used < capacity || next <= array) throw new Damage(this.file.path, array, "a list of entries is malformed");
      used -= capacity;
      array = next;
    }
  }

  /** Returns the object's size. */
  #locate(offset: number, type: number, smallest: number): number {
    const count = offset % 8 === 0 && offset < 2 ** 53 ? readAt(this.file, start, offset) : 0;
    const size = getNumber(startView, format.OBJECT_SIZE);
    if (count <= smallest || start[0] !== type || size <= smallest || size > smallest + FIELD_SIZE_LIMIT)
      throw new Damage(this.file.path, offset, `there is no whole ${format.OBJECT_NAMES[type]} object here`);
    return size;
  }

  #payload(offset: number, type: number, from: number): Buffer {
    const size = this.#locate(offset, type, from);
    if (size <= start.length) return start.subarray(from, size);
    const payload = Buffer.alloc(size - from);
    readAt(this.file, payload, offset + from);
    return payload;
  }
}
