// Makes a copy of the executable start with a loader and libraries of its own. It then needs no wrapper script, and no
// variable that its children would inherit.
//
// The two paths need room in memory that is mapped. Bun has a System V hash table just before its string table, and no
// loader reads that where there is a GNU one: so the strings move down into it, and the paths follow them.

import { Failure } from "../../native/failure.ts";
import * as abi from "../../native/libc/processes/elf.abi.ts";
import { cString } from "../../native/library.ts";
import { ElfFile, numberAt, type Part, withFields } from "./file.ts";

const ROOM = 4096;
const { d_tag, d_un } = abi.dynamic.offsets;
const { p_offset, p_vaddr, p_paddr, p_filesz, p_memsz } = abi.segment.offsets;
const { sh_type, sh_addr, sh_offset, sh_size } = abi.section.offsets;

function expected<T>(found: T | undefined | false): T {
  if (found === undefined || found === false)
    throw new Failure("Cannot bundle sdbox: another tool has rearranged this executable");
  return found;
}

class Layout {
  /** What to add to an offset in the first segment for its address. */
  readonly base: number;

  constructor(readonly elf: ElfFile) {
    const first = expected(elf.segments(abi.PT_LOAD)[0]);
    this.base = numberAt(first, p_vaddr) - numberAt(first, p_offset);
  }

  entry(tag: number): Part {
    return expected(this.elf.dynamicEntry(tag));
  }

  /** The header of the section at `address`, changed to describe the bytes from `start` on. */
  movedSection(address: number, { start, size }: { start: number; size: number }): Part {
    const header = expected(this.elf.sections().find((section) => numberAt(section, sh_addr) === address));
    return withFields(header, { [sh_addr]: start, [sh_offset]: start - this.base, [sh_size]: size });
  }
}

/** The address of the room, which DT_RPATH points at, and the changes that make it. A bundle's executable has it. */
function makeRoom(layout: Layout): { address: number; changes: Part[] } {
  const { elf, base } = layout;
  const [strings, size] = [elf.dynamicValue(abi.DT_STRTAB), elf.dynamicValue(abi.DT_STRSZ)];
  if (elf.dynamicEntry(abi.DT_HASH) === undefined) {
    expected(elf.dynamicValue(abi.DT_RPATH) === size - ROOM);
    return { address: strings + size - ROOM, changes: [] };
  }
  const [hash, start] = [elf.dynamicValue(abi.DT_HASH), strings - ROOM];
  const hashSection = expected(elf.sections().find((section) => numberAt(section, sh_addr) === hash));
  expected(hash < start && hash + numberAt(hashSection, sh_size) === strings && elf.dynamicEntry(abi.DT_GNU_HASH));
  expected(!elf.dynamicEntry(abi.DT_RPATH) && !elf.dynamicEntry(abi.DT_RUNPATH));
  hashSection.bytes.writeUInt32LE(abi.SHT_PROGBITS, sh_type);
  const changes = [
    { offset: start - base, bytes: elf.readMapped(strings, size).bytes },
    withFields(layout.entry(abi.DT_STRTAB), { [d_un]: start }),
    withFields(layout.entry(abi.DT_STRSZ), { [d_un]: size + ROOM }),
    // Unlike DT_RUNPATH, this serves the libraries' own needs too, and comes before LD_LIBRARY_PATH.
    withFields(layout.entry(abi.DT_HASH), { [d_tag]: abi.DT_RPATH, [d_un]: size }),
    withFields(hashSection, { [sh_size]: start - hash }),
    layout.movedSection(strings, { start, size: size + ROOM }),
  ];
  return { address: start + size, changes };
}

/** What to write over a copy of the executable at `path`. The other two are paths in the finished image. */
export function privateLoaderChanges(path: string, places: { loader: string; libraries: string }): Part[] {
  using elf = new ElfFile(path);
  const layout = new Layout(elf);
  const [libraries, loader] = [cString(places.libraries), cString(places.loader)];
  if (libraries.length + loader.length > ROOM) throw new Failure(`Cannot bundle sdbox: ${places.loader} is too long`);
  const { address, changes } = makeRoom(layout);
  const [start, size] = [address + libraries.length, loader.length];
  const interpreter = expected(elf.segments(abi.PT_INTERP)[0]);
  return [
    ...changes,
    { offset: address - layout.base, bytes: Buffer.concat([libraries, loader], ROOM) },
    layout.movedSection(numberAt(interpreter, p_vaddr), { start, size }),
    withFields(interpreter, {
      [p_offset]: start - layout.base,
      [p_vaddr]: start,
      [p_paddr]: start,
      [p_filesz]: size,
      [p_memsz]: size,
    }),
  ];
}
