// The parts of a 64-bit, little-endian ELF file that the dynamic loader reads, as elf(5) describes them.

import { decodeTerminated } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { O_RDONLY } from "../../native/libc/abi.ts";
import { type Descriptor, open, readAt } from "../../native/libc/mod.ts";
import * as abi from "../../native/libc/processes/elf.abi.ts";

const MAGIC = "\x7fELF\x02\x01";
const LARGEST_PART = 16 * 1024 * 1024;

/** Bytes, and their place in a file. */
export interface Part {
  offset: number;
  bytes: Buffer;
}

export const numberAt = ({ bytes }: Part, field: number): number => Number(bytes.readBigUInt64LE(field));

/** Sets 64-bit fields. */
export function withFields(part: Part, values: Record<number, number>): Part {
  for (const [field, value] of Object.entries(values)) part.bytes.writeBigUInt64LE(BigInt(value), Number(field));
  return part;
}

export class ElfFile implements Disposable {
  readonly #file: Descriptor;

  constructor(path: string) {
    this.#file = open(path, O_RDONLY);
  }

  [Symbol.dispose](): void {
    this.#file.close();
  }

  #invalid(): Failure {
    return new Failure(`Cannot read ${this.#file.path}: it is no whole 64-bit ELF file`);
  }

  read(offset: number, size: number): Part {
    if (size > LARGEST_PART || !Number.isSafeInteger(offset)) throw this.#invalid();
    const bytes = Buffer.alloc(size);
    if (readAt(this.#file, bytes, offset) < size) throw this.#invalid();
    return { offset, bytes };
  }

  #records(offset: number, count: number, size: number): Part[] {
    const { bytes } = this.read(offset, count * size);
    return Array.from({ length: count }, (_, index) => ({
      offset: offset + index * size,
      bytes: bytes.subarray(index * size, (index + 1) * size),
    }));
  }

  #table(start: number, count: number, size: number): Part[] {
    const header = this.read(0, abi.header.size);
    if (header.bytes.toString("latin1", 0, MAGIC.length) !== MAGIC) throw this.#invalid();
    return this.#records(numberAt(header, start), header.bytes.readUInt16LE(count), size);
  }

  sections(): Part[] {
    return this.#table(abi.header.offsets.e_shoff, abi.header.offsets.e_shnum, abi.section.size);
  }

  /** One of EM_*. */
  machine(): number {
    return this.read(0, abi.header.size).bytes.readUInt16LE(abi.header.offsets.e_machine);
  }

  /** The headers of the segments of a PT_* type. */
  segments(type: number): Part[] {
    return this.#table(abi.header.offsets.e_phoff, abi.header.offsets.e_phnum, abi.segment.size).filter(
      ({ bytes }) => bytes.readUInt32LE(abi.segment.offsets.p_type) === type,
    );
  }

  #extent(type: number): [offset: number, size: number] {
    const [header] = this.segments(type);
    const { p_offset, p_filesz } = abi.segment.offsets;
    return header === undefined ? [0, 0] : [numberAt(header, p_offset), numberAt(header, p_filesz)];
  }

  /** What the file has for the memory at `address`. */
  readMapped(address: number, size: number): Part {
    const { p_offset, p_vaddr } = abi.segment.offsets;
    const segment = this.segments(abi.PT_LOAD).findLast((header) => numberAt(header, p_vaddr) <= address);
    if (segment === undefined) throw this.#invalid();
    return this.read(address - numberAt(segment, p_vaddr) + numberAt(segment, p_offset), size);
  }

  /** The value of an entry that must be there. */
  dynamicValue(tag: number): number {
    const entry = this.dynamicEntry(tag);
    if (entry === undefined) throw this.#invalid();
    return numberAt(entry, abi.dynamic.offsets.d_un);
  }

  /** The path of the dynamic loader; empty for a library. */
  interpreter(): string {
    return decodeTerminated(Buffer.concat([this.read(...this.#extent(abi.PT_INTERP)).bytes, Buffer.of(0)]));
  }

  /** The first entry of the dynamic section with a DT_* tag. */
  dynamicEntry(tag: number): Part | undefined {
    const [offset, size] = this.#extent(abi.PT_DYNAMIC);
    return this.#records(offset, Math.floor(size / abi.dynamic.size), abi.dynamic.size).find(
      (entry) => numberAt(entry, abi.dynamic.offsets.d_tag) === tag,
    );
  }
}
