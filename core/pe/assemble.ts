// Adds sections to an EFI program.

import { Failure } from "../../native/failure.ts";
import { type Content, checkSize, padded, roundUp, sizeOf, slice, wholeFile } from "./content.ts";
import { PeHeaders } from "./headers.ts";
import { type PeImage, SECTION_HEADER } from "./image.ts";

const READABLE_DATA = 0x4000_0040;
const READABLE_CODE = 0x4000_0020;
export const NX_COMPATIBLE = 0x100;
const LARGEST_ALIGNMENT = 65536;

export interface NewSection {
  name: string;
  content: Content;
}

interface PlacedSection {
  name: string;
  /** Without the padding. */
  stored: Content;
  size: number;
  address: number;
  flags: number;
}

function ownSections(headers: PeHeaders, content: Content): PlacedSection[] {
  return headers.layout.sections.map(({ name, size }, index) => {
    const { address, offset, rawSize, flags } = headers.section(index);
    return { name, stored: slice(content, offset, offset + rawSize), size, address, flags };
  });
}

/** Puts each of `added` where the program's section of that name is, if it fits. Returns the others. */
function replaceInPlace(sections: PlacedSection[], added: readonly NewSection[]): NewSection[] {
  const firstProfile = added.findIndex(({ name }) => name === ".profile");
  return added.filter(({ name, content }, position) => {
    const index = sections.findIndex((section) => section.name === name);
    const old = sections[index];
    if (old === undefined || name === ".dtbauto" || (firstProfile > 0 && position >= firstProfile)) return true;
    const size = sizeOf(content);
    const fits = old.address + size <= (sections[index + 1]?.address ?? Number.POSITIVE_INFINITY);
    sections.splice(index, 1, ...(fits ? [{ ...old, stored: content, size }] : []));
    return !fits;
  });
}

function tableEntry({ name, size, address, flags }: PlacedSection, place: { offset: number; rawSize: number }): Buffer {
  const entry = Buffer.alloc(SECTION_HEADER.size);
  entry.write(name, 0, SECTION_HEADER.nameSize);
  for (const [field, value] of Object.entries({ virtualSize: size, address, flags, ...place })) {
    entry.writeUInt32LE(value, SECTION_HEADER[field as keyof typeof SECTION_HEADER]);
  }
  return entry;
}

/**
 * The program with `added` after its own sections. What lies outside its sections, such as a symbol table, is left
 * out, since a signature would not cover it alike everywhere.
 */
export function addSections(
  program: PeImage,
  added: readonly NewSection[],
  { allowsNx }: { allowsNx: boolean },
): Content {
  const [{ path }, content] = [program.file, wholeFile(program.file)];
  const headers = new PeHeaders(content, path);
  if (headers.get("certificatesSize") > 0) throw new Failure(`Cannot add sections to ${path}: it is signed`);
  const [inFile, inMemory] = [headers.get("fileAlignment"), headers.get("sectionAlignment")];
  headers.check(
    [inFile, inMemory].every((size) => size > 0 && size <= LARGEST_ALIGNMENT),
    "its alignment is wrong",
  );
  const sections = ownSections(headers, content);
  headers.check(sections.length > 0, "it has no sections");

  const appended = replaceInPlace(sections, added);
  let end = sections.reduce((highest, { address, size }) => Math.max(highest, address + size), 0);
  for (const { name, content } of appended) {
    const [address, size] = [roundUp(end, inMemory), sizeOf(content)];
    sections.push({ name, stored: content, size, address, flags: name === ".linux" ? READABLE_CODE : READABLE_DATA });
    end = address + size;
  }
  checkSize(roundUp(end, inMemory), "these sections");

  const { table } = headers.layout.places;
  const headersSize = roundUp(
    Math.max(headers.get("headersSize"), table + sections.length * SECTION_HEADER.size),
    inFile,
  );
  const { address: firstAddress } = sections[0] as PlacedSection;
  if (headersSize > firstAddress) {
    const room = Math.floor((firstAddress - table) / SECTION_HEADER.size);
    throw new Failure(`Cannot make an image of ${sections.length} sections: ${path} has room for ${room}`);
  }
  let offset = headersSize;
  const entries = sections.map((section) => {
    const rawSize = roundUp(sizeOf(section.stored), inFile);
    offset += rawSize;
    checkSize(offset, "these sections");
    return tableEntry(section, { offset: offset - rawSize, rawSize });
  });
  headers.set({
    sectionCount: sections.length,
    symbolTable: 0,
    symbolCount: 0,
    initializedSize: (headers.get("initializedSize") + sizeOf(appended.flatMap(({ content }) => content))) >>> 0,
    imageSize: roundUp(end, inMemory),
    headersSize,
    checksum: 0,
    dllFlags: headers.get("dllFlags") & ~(allowsNx ? 0 : NX_COMPATIBLE),
  });
  const start = Buffer.concat([headers.bytes.subarray(0, table), ...entries], headersSize);
  return [start, ...sections.flatMap(({ stored }) => padded(stored, inFile))];
}
