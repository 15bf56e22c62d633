// The headers of a PE file as bytes to be changed, after Microsoft's "PE Format".

import { bytesOf, type Content, readContent, sizeOf, slice } from "./content.ts";
import { COFF_HEADER, MalformedPe, type PeLayout, readPeLayout, SECTION_HEADER } from "./image.ts";

const PE32_PLUS = 0x20b;
const DIRECTORY_SIZE = 8;
const CERTIFICATE_DIRECTORY = 4;
const LARGEST_HEADERS = 4 * 1024 * 1024;

/** Each field's header, offset and width. */
const FIELDS = {
  sectionCount: ["coff", COFF_HEADER.sectionCount, 2],
  symbolTable: ["coff", 12, 4],
  symbolCount: ["coff", 16, 4],
  initializedSize: ["optional", 8, 4],
  sectionAlignment: ["optional", 32, 4],
  fileAlignment: ["optional", 36, 4],
  imageSize: ["optional", 56, 4],
  headersSize: ["optional", 60, 4],
  checksum: ["optional", 64, 4],
  dllFlags: ["optional", 70, 2],
  directoryCount: ["directories", -4, 4],
  certificatesOffset: ["directories", CERTIFICATE_DIRECTORY * DIRECTORY_SIZE, 4],
  certificatesSize: ["directories", CERTIFICATE_DIRECTORY * DIRECTORY_SIZE + 4, 4],
} as const;

type Field = keyof typeof FIELDS;

export class PeHeaders {
  readonly layout: PeLayout;
  /** From the start of the file to the end of the section table. */
  readonly bytes: Buffer;
  readonly #places: Record<(typeof FIELDS)[Field][0], number>;

  /** Throws MalformedPe unless `content` is a PE file that could bear a signature. */
  constructor(
    content: Content,
    readonly path: string,
  ) {
    this.layout = readPeLayout({ path, readAt: (into, position) => readContent(content, into, position) });
    const { places, sections } = this.layout;
    const end = places.table + sections.length * SECTION_HEADER.size;
    this.check(end <= LARGEST_HEADERS, "its headers are too large");
    this.bytes = bytesOf(slice(content, 0, end));
    const directories = places.optional + (this.bytes.readUInt16LE(places.optional) === PE32_PLUS ? 112 : 96);
    this.#places = { ...places, directories };
    const hasPlace =
      this.placeOf("certificatesSize") + 4 <= places.table && this.get("directoryCount") > CERTIFICATE_DIRECTORY;
    this.check(hasPlace, "its header has no entry for a certificate table");
    const size = sizeOf(content);
    this.check(this.get("headersSize") >= end && this.get("headersSize") <= size, "the size of its headers is wrong");
    for (const [index, { name }] of sections.entries()) {
      const { offset, rawSize } = this.section(index);
      this.check(rawSize === 0 || offset + rawSize <= size, `it ends inside section ${name}`);
    }
  }

  check(isSound: boolean, reason: string): void {
    if (!isSound) throw new MalformedPe(this.path, reason);
  }

  placeOf(field: Field): number {
    return this.#places[FIELDS[field][0]] + FIELDS[field][1];
  }

  get(field: Field): number {
    return this.bytes.readUIntLE(this.placeOf(field), FIELDS[field][2]);
  }

  set(values: Partial<Record<Field, number>>): void {
    for (const [field, value] of Object.entries(values) as [Field, number][]) {
      this.bytes.writeUIntLE(value, this.placeOf(field), FIELDS[field][2]);
    }
  }

  /** What an entry of the section table says. `rawSize` counts the padding in the file. */
  section(index: number): Record<"address" | "offset" | "rawSize" | "flags", number> {
    const field = (at: number): number =>
      this.bytes.readUInt32LE(this.layout.places.table + index * SECTION_HEADER.size + at);
    const { address, offset, rawSize, flags } = SECTION_HEADER;
    return { address: field(address), offset: field(offset), rawSize: field(rawSize), flags: field(flags) };
  }

  /** `content` with these headers in place of its own. */
  over(content: Content): Content {
    return [this.bytes, ...slice(content, this.bytes.length)];
  }
}
