// The binary message catalog: a header, a sorted table of (ID, language, offset), then NUL-terminated texts.

import { compareBytes, decodeTerminated, encodeBytes } from "../../../native/bytes.ts";
import { Failure } from "../../../native/failure.ts";

export const DATABASE_PATH = "/var/lib/systemd/catalog/database";

const SIGNATURE = "RHHHKSLP";
const HEADER = { incompatibleFlags: 12, headerSize: 16, itemCount: 24, itemSize: 32, size: 40 };
const ITEM = { language: 16, offset: 48, size: 56 };
export const LONGEST_LANGUAGE = ITEM.offset - ITEM.language - 1;

export interface CatalogItem {
  id: string;
  /** Such as "de" or "pt_BR"; empty for the text in the default language. */
  language: string;
  text: string;
}

export function encodeCatalog(items: readonly CatalogItem[]): Buffer {
  const sorted = items.toSorted((a, b) => compareBytes(a.id + a.language, b.id + b.language));
  const texts = sorted.map(({ text }) => encodeBytes(`${text}\0`));
  const table = Buffer.alloc(HEADER.size + sorted.length * ITEM.size);
  table.write(SIGNATURE);
  table.writeUInt32LE(HEADER.size, HEADER.headerSize);
  table.writeUInt32LE(sorted.length, HEADER.itemCount);
  table.writeUInt32LE(ITEM.size, HEADER.itemSize);
  let offset = 0;
  for (const [index, { id, language }] of sorted.entries()) {
    const at = HEADER.size + index * ITEM.size;
    table.write(id, at, "hex");
    table.set(encodeBytes(language), at + ITEM.language);
    table.writeUInt32LE(offset, at + ITEM.offset);
    offset += (texts[index] as Buffer).length;
  }
  return Buffer.concat([table, ...texts]);
}

export class Catalog {
  /** By ID, then by language: where the text starts. */
  readonly #texts = new Map<string, Map<string, number>>();

  constructor(
    readonly bytes: Buffer,
    path: string,
  ) {
    const damaged = (reason: string): Failure =>
      new Failure(`Cannot read ${path}: ${reason}; rebuild it with journalctl --update-catalog`);
    if (bytes.length < HEADER.size || bytes.toString("latin1", 0, 8) !== SIGNATURE)
      throw damaged("it is not a message catalog");
    if (bytes.readUInt32LE(HEADER.incompatibleFlags) !== 0) throw damaged("it is of an unknown format");
    const number = (at: number): number => Number(bytes.readBigUInt64LE(at));
    const [start, itemSize] = [number(HEADER.headerSize), number(HEADER.itemSize)];
    const end = start + number(HEADER.itemCount) * itemSize;
    if (start < HEADER.size || itemSize < ITEM.size || end > bytes.length)
      throw damaged("its table does not fit in it");
    for (let at = start; at < end; at += itemSize) {
      const text = end + number(at + ITEM.offset);
      if (text >= bytes.length) throw damaged(`the item at byte ${at} points outside it`);
      const language = decodeTerminated(bytes, at + ITEM.language, at + ITEM.offset);
      this.#texts.getOrInsert(bytes.toString("hex", at, at + 16), new Map()).set(language, text);
    }
  }

  ids(): Iterable<string> {
    return this.#texts.keys();
  }

  /** The text in the first of `languages` that has one, else in the default language. */
  text(id: string, languages: readonly string[]): string | undefined {
    const starts = this.#texts.get(id);
    const start = [...languages, ""].map((language) => starts?.get(language)).find((found) => found !== undefined);
    return start === undefined ? undefined : decodeTerminated(this.bytes, start);
  }
}
