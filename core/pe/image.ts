// The headers and sections of a PE/COFF file, after Microsoft's "PE Format". Kernels, UKIs and loaders are such files.

import { decodeTerminated } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { type Descriptor, fstat, readAt } from "../../native/libc/mod.ts";
import { formatBytes } from "../text/size.ts";

const DOS_HEADER = { size: 64, signature: "MZ", peHeaderOffset: 60 };
export const COFF_HEADER = { size: 24, signature: "PE\0\0", machine: 4, sectionCount: 6, optionalHeaderSize: 20 };
/** The part that PE32 and PE32+ lay out alike. */
const OPTIONAL_HEADER = { size: 72, magics: [0x10b, 0x20b], majorImageVersion: 44, subsystem: 68, dllFlags: 70 };
export const SECTION_HEADER = {
  size: 40,
  nameSize: 8,
  virtualSize: 8,
  address: 12,
  rawSize: 16,
  offset: 20,
  flags: 36,
};

const EFI_APPLICATION = 10;
const SECTION_LIMIT = 16 * 1024 * 1024;

/** By the names that UEFI gives them in file names such as BOOTX64.EFI. */
const ARCHITECTURES = new Map([
  [0x014c, "ia32"],
  [0x01c2, "arm"],
  [0x5032, "riscv32"],
  [0x5064, "riscv64"],
  [0x6232, "loongarch32"],
  [0x6264, "loongarch64"],
  [0x8664, "x64"],
  [0xaa64, "aa64"],
]);

export class MalformedPe extends Failure {
  constructor(
    path: string,
    readonly reason: string,
  ) {
    super(`Cannot read ${path} as a PE file: ${reason}`);
  }
}

export interface PeSection {
  name: string;
  /** The size once loaded. The file's padding does not count, and what the file lacks is filled with zeros. */
  size: number;
  /** Where its bytes are in the file, and how many of `size` are there. */
  offset: number;
  storedSize: number;
}

/** The bytes of a PE file, which need not be on a disk yet. */
export interface PeSource {
  path: string;
  /** Fills `into` unless the bytes end first, and returns the count. */
  readAt(into: Uint8Array, position: number): number;
}

export interface PeLayout {
  /** Where each header starts. */
  places: { coff: number; optional: number; table: number };
  /** "x64", "aa64" and so on; undefined for a machine type that UEFI does not know. */
  architecture: string | undefined;
  isEfiApplication: boolean;
  majorImageVersion: number;
  dllFlags: number;
  sections: readonly PeSection[];
}

export interface PeImage extends PeLayout {
  /** Must stay open while sections are read. */
  file: Descriptor;
}

const sourceOf = (file: Descriptor): PeSource => ({ path: file.path, readAt: (into, at) => readAt(file, into, at) });

function readPart(file: PeSource, part: { name: string; offset: number; size: number }): Buffer {
  const bytes = Buffer.alloc(part.size);
  if (file.readAt(bytes, part.offset) < part.size) throw new MalformedPe(file.path, `it ends inside ${part.name}`);
  return bytes;
}

function parseSection(header: Buffer): PeSection {
  const size = header.readUInt32LE(SECTION_HEADER.virtualSize);
  return {
    name: decodeTerminated(header.subarray(0, SECTION_HEADER.nameSize)),
    size,
    offset: header.readUInt32LE(SECTION_HEADER.offset),
    storedSize: Math.min(size, header.readUInt32LE(SECTION_HEADER.rawSize)),
  };
}

/** Reads the headers alone, and throws MalformedPe if they are not those of a PE file. */
export function readPeLayout(file: PeSource): PeLayout {
  const check = (isSound: boolean, reason: string): void => {
    if (!isSound) throw new MalformedPe(file.path, reason);
  };
  const dos = Buffer.alloc(DOS_HEADER.size);
  const dosSize = file.readAt(dos, 0);
  check(dos.toString("latin1", 0, 2) === DOS_HEADER.signature, 'it does not start with "MZ"');
  check(dosSize === DOS_HEADER.size, "it ends inside the DOS header");

  let offset = dos.readUInt32LE(DOS_HEADER.peHeaderOffset);
  const coff = readPart(file, { name: "the PE header", offset, size: COFF_HEADER.size });
  check(coff.toString("latin1", 0, 4) === COFF_HEADER.signature, "the PE signature is missing");

  offset += COFF_HEADER.size;
  const optionalSize = coff.readUInt16LE(COFF_HEADER.optionalHeaderSize);
  check(optionalSize >= OPTIONAL_HEADER.size, "its optional header is too short");
  const optional = readPart(file, { name: "the optional header", offset, size: optionalSize });
  check(OPTIONAL_HEADER.magics.includes(optional.readUInt16LE(0)), "it is neither PE32 nor PE32+");

  offset += optionalSize;
  const length = coff.readUInt16LE(COFF_HEADER.sectionCount);
  const table = readPart(file, { name: "the section table", offset, size: length * SECTION_HEADER.size });
  return {
    places: { coff: offset - optionalSize - COFF_HEADER.size, optional: offset - optionalSize, table: offset },
    architecture: ARCHITECTURES.get(coff.readUInt16LE(COFF_HEADER.machine)),
    isEfiApplication: optional.readUInt16LE(OPTIONAL_HEADER.subsystem) === EFI_APPLICATION,
    majorImageVersion: optional.readUInt16LE(OPTIONAL_HEADER.majorImageVersion),
    dllFlags: optional.readUInt16LE(OPTIONAL_HEADER.dllFlags),
    sections: Array.from({ length }, (_, index) => parseSection(table.subarray(index * SECTION_HEADER.size))),
  };
}

export const readPeImage = (file: Descriptor): PeImage => ({ file, ...readPeLayout(sourceOf(file)) });

/** Undefined if it is not a PE file. */
export function tryPeImage(file: Descriptor): PeImage | undefined {
  try {
    return readPeImage(file);
  } catch (error) {
    if (error instanceof MalformedPe) return undefined;
    throw error;
  }
}

/** Throws MalformedPe if the file was cut short, so that some section is not all there. */
export function checkComplete({ file, sections }: PeImage): void {
  const fileSize = fstat(file).size;
  const cut = sections.find(({ offset, storedSize }) => storedSize > 0 && offset + storedSize > fileSize);
  if (cut !== undefined) throw new MalformedPe(file.path, `it ends inside section ${cut.name}`);
}

/** The section as it is in memory once loaded. One that is larger than `limit`, 16 MiB by default, is refused. */
export function readSection({ file }: PeImage, section: PeSection, { limit = SECTION_LIMIT } = {}): Buffer {
  const { name, size, offset, storedSize } = section;
  if (size > limit) throw new MalformedPe(file.path, `section ${name} is larger than the limit, ${formatBytes(limit)}`);
  return Buffer.concat([readPart(sourceOf(file), { name: `section ${name}`, offset, size: storedSize })], size);
}

/** The text of a section, up to its first NUL. */
export function readSectionText(image: PeImage, section: PeSection): string {
  return decodeTerminated(readSection(image, section));
}
