// Finds the DATA object of a field, or makes it, together with the FIELD object of its name.

import { digest, jenkinsHash, sipHasher } from "../../crypto/table-hashes.ts";
import * as format from "../file/format.ts";
import { bytesOf, copyBytes, isSameBytes, putNumber, quickHash, viewOf } from "./bytes.ts";
import { MISSING, ValueCache } from "./cache.ts";
import type { Links } from "./links.ts";
import { pack } from "./pack.ts";
import type { FileFormat } from "./settings.ts";
import { StoredObjects } from "./stored.ts";
import type { Table } from "./table.ts";
import type { Tail } from "./tail.ts";

const EQUALS = 0x3d;
const LONGEST_NAME = 64;
const NAME_GUESS_BITS = 8;

/** The most that a new value takes beyond its own length. */
export const VALUE_OVERHEAD = format.COMPACT_DATA_PAYLOAD + 7 + format.FIELD_PAYLOAD + LONGEST_NAME;

interface Name {
  view: DataView;
  offset: number;
  /** The offset of its newest value. */
  newest: number;
}

export interface ValueParts {
  format: FileFormat;
  fileId: Buffer;
  tail: Tail;
  links: Links;
  dataTable: Table;
  fieldTable: Table;
  isUnseen: boolean;
}

export class Values {
  readonly cache = new ValueCache();
  readonly stored: StoredObjects;
  readonly #hash: typeof jenkinsHash;
  /** By their nodes. */
  readonly #names = new Map<number, Name>();
  readonly #nameGuesses = new Array<Name | undefined>(1 << NAME_GUESS_BITS).fill(undefined);

  constructor(readonly parts: ValueParts) {
    this.#hash = parts.format.keyedHash ? sipHasher(parts.fileId) : jenkinsHash;
    this.stored = new StoredObjects(parts.tail.file, parts.format.compact);
  }

  /** The field's slot; or MISSING, with its hash in `digest`. */
  find(view: DataView, start: number, end: number): number {
    this.#hash(view, start, end);
    return this.#findHashed(view, start, end);
  }

  /** For a field that was MISSING, with its hash in `digest` again. The tail has room. */
  add(view: DataView, start: number, end: number): number {
    // An entry may hold the same new field twice.
    const known = this.#findHashed(view, start, end);
    if (known !== MISSING) return known;
    const { tail, links, dataTable } = this.parts;
    const at = this.#addData(view, start, end);
    const offset = tail.start + at;
    const node = dataTable.add(offset, this.parts.isUnseen ? undefined : links);
    const slot = this.cache.add(node, offset, view, start, end);
    dataTable.setNote(node, slot);

    let equals = start;
    while (equals < end && equals - start < LONGEST_NAME && view.getUint8(equals) !== EQUALS) equals++;
    const name = this.#name(view, start, equals);
    putNumber(tail.view, at + format.DATA_NEXT_IN_FIELD, name.newest);
    name.newest = offset;
    links.store(name.offset + format.FIELD_NEWEST_DATA, offset);
    return slot;
  }

  #findHashed(view: DataView, start: number, end: number): number {
    const { cache } = this;
    const { dataTable } = this.parts;
    for (let node = dataTable.first(); node !== 0; node = dataTable.next(node)) {
      const slot = dataTable.noteOf(node);
      if (cache.belongsTo(slot, node)) {
        if (cache.holds(slot, view, start, end)) return slot;
      } else if (this.#load(node, view, start, end)) return dataTable.noteOf(node);
    }
    return MISSING;
  }

  /** Brings the value of `node` into the cache if it is the one given. */
  #load(node: number, view: DataView, start: number, end: number): boolean {
    const { cache } = this;
    const { dataTable } = this.parts;
    const { payload, list } = this.stored.value(dataTable.offsetOf(node));
    if (!payload.equals(bytesOf(view, start, end - start))) return false;
    const slot = cache.add(node, dataTable.offsetOf(node), view, start, end);
    this.stored.loadList(list, { words: cache.words, slot });
    dataTable.setNote(node, slot);
    return true;
  }

  #addData(view: DataView, start: number, end: number): number {
    const { compression, threshold } = this.parts.format;
    const { dataPayload } = this.stored;
    if (compression !== undefined && end - start >= threshold) {
      const packed = pack(compression, bytesOf(view, start, end - start));
      if (packed !== undefined) {
        const at = this.#addHashed(format.DATA, dataPayload, viewOf(packed), 0, packed.length);
        this.parts.tail.view.setUint8(at + format.OBJECT_FLAGS, format.COMPRESSED[compression]);
        return at;
      }
    }
    return this.#addHashed(format.DATA, dataPayload, view, start, end);
  }

  #addHashed(type: number, payloadAt: number, view: DataView, start: number, end: number): number {
    const { tail } = this.parts;
    const at = tail.add(type, payloadAt + end - start);
    tail.view.setInt32(at + format.HASH, digest[0] as number, true);
    tail.view.setInt32(at + format.HASH + 4, digest[1] as number, true);
    copyBytes(view, start, tail.view, at + payloadAt, end - start);
    return at;
  }

  #name(view: DataView, start: number, end: number): Name {
    const index = quickHash(view, start, end) >>> (32 - NAME_GUESS_BITS);
    const guess = this.#nameGuesses[index];
    if (guess?.view.byteLength === end - start && isSameBytes(guess.view, 0, view, start, end - start)) return guess;
    const name = this.#findOrAddName(Buffer.from(bytesOf(view, start, end - start)));
    this.#nameGuesses[index] = name;
    return name;
  }

  #findOrAddName(text: Buffer): Name {
    const { tail, links, fieldTable } = this.parts;
    const view = viewOf(text);
    this.#hash(view, 0, text.length);
    for (let node = fieldTable.first(); node !== 0; node = fieldTable.next(node)) {
      const name = this.#names.getOrInsertComputed(node, () => {
        const offset = fieldTable.offsetOf(node);
        const stored = this.stored.field(offset);
        return { view: viewOf(stored.name), offset, newest: stored.newest };
      });
      if (text.equals(bytesOf(name.view, 0, name.view.byteLength))) return name;
    }
    const offset = tail.start + this.#addHashed(format.FIELD, format.FIELD_PAYLOAD, view, 0, text.length);
    return this.#names.getOrInsert(fieldTable.add(offset, links), { view, offset, newest: 0 });
  }
}
