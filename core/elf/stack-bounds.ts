// Lets the glibc build start where /proc is not mounted. For build.ts.
//
// JavaScriptCore asks pthread_getattr_np(3) where the main thread's stack is, glibc reads that from /proc/self/maps, and
// without an answer Bun aborts before any JavaScript runs. So the executable's calls go through this, in machine code:
//
//   int error = pthread_getattr_np(thread, attributes);
//   if (error != ENOENT && error != EACCES) return error;
//   char *top = *dlsym(RTLD_DEFAULT, "__libc_stack_end");
//   return pthread_attr_setstack(attributes, top - SIZE, SIZE);

import { decodeTerminated } from "../../native/bytes.ts";
import { EACCES, ENOENT } from "../../native/libc/abi.ts";
import * as abi from "../../native/libc/processes/elf.abi.ts";
import { ElfFile, numberAt, type Part, withFields } from "./file.ts";

/** Only the top counts: for the main thread, JavaScriptCore takes the size from RLIMIT_STACK. */
const SIZE = 1 << 20;
const STACK_END = Buffer.from("__libc_stack_end\0");
const ROOM = 256;
const { p_flags, p_offset, p_vaddr, p_paddr, p_filesz, p_memsz } = abi.segment.offsets;

/** An imported function: the address of its slot in the global offset table, and its number among them. */
interface Import {
  slot: number;
  index: number;
}

type Imports = Record<"getattr" | "dlsym" | "setstack", Import>;

interface Machine {
  /** `name` is the address of STACK_END. */
  code(imports: Imports, name: number): Buffer;
  /** The address of a function's entry in the procedure linkage table, given what its slot holds before binding. */
  entry(unbound: number, index: number): number;
  isEntry(bytes: Buffer): boolean;
  jump(distance: number): Buffer;
}

const words = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);

const X64: Machine = {
  code: ({ getattr, dlsym, setstack }, name) =>
    Buffer.of(
      0x56, // push rsi
      ...[0xff, 0x14, 0x25, ...words(getattr.slot)], // call [getattr]
      ...[0x83, 0xf8, ENOENT, 0x74, 7], // cmp eax, ENOENT; je guess
      ...[0x83, 0xf8, EACCES, 0x74, 2], // cmp eax, EACCES; je guess
      ...[0x5f, 0xc3], // pop rdi; ret
      ...[0x31, 0xff], // guess: xor edi, edi
      ...[0xbe, ...words(name)], // mov esi, name
      ...[0xff, 0x14, 0x25, ...words(dlsym.slot)], // call [dlsym]
      0x5f, // pop rdi
      ...[0x48, 0x8b, 0x00], // mov rax, [rax]
      ...[0x48, 0x8d, 0xb0, ...words(-SIZE)], // lea rsi, [rax - SIZE]
      ...[0xba, ...words(SIZE)], // mov edx, SIZE
      ...[0xff, 0x24, 0x25, ...words(setstack.slot)], // jmp [setstack]
    ),
  entry: (unbound) => unbound - 6,
  isEntry: (bytes) => bytes.readUInt16BE() === 0xff25, // jmp [rip + ...]
  jump: (distance) => Buffer.of(0xe9, ...words(distance - 5)),
};

const armLoad = (register: number, value: number): number[] => [
  0xd2800000 | ((value & 0xffff) << 5) | register, // movz register, value
  0xf2a00000 | ((value >>> 16) << 5) | register, // movk register, value >> 16, lsl 16
];

/** The loader binds a function lazily, by the slot that x16 points at. */
const armCall = ({ slot }: Import): number[] => [
  ...armLoad(16, slot),
  0xf9400211, // ldr x17, [x16]
  0xd63f0220, // blr x17
];

const ARM64: Machine = {
  code: ({ getattr, dlsym, setstack }, name) =>
    words(
      0xa9bf7be1, // stp x1, x30, [sp, -16]!
      ...armCall(getattr),
      0x7100001f | (ENOENT << 10), // cmp w0, ENOENT
      0x7a401804 | (EACCES << 16), // ccmp w0, EACCES, Z, ne
      0x54000001 | (16 << 5), // b.ne done
      0xd2800000, // movz x0, 0
      ...armLoad(1, name),
      ...armCall(dlsym),
      0xf9400001, // ldr x1, [x0]
      0xd2a00002 | ((SIZE >>> 16) << 5), // movz x2, SIZE >> 16, lsl 16
      0xcb020021, // sub x1, x1, x2
      0xf94003e0, // ldr x0, [sp]
      ...armCall(setstack),
      0xa8c17be1, // done: ldp x1, x30, [sp], 16
      0xd65f03c0, // ret
    ),
  entry: (unbound, index) => unbound + 32 + 16 * index,
  isEntry: (bytes) => bytes.readUInt32LE(12) === 0xd61f0220, // br x17
  jump: (distance) => words(0x14000000 | ((distance >> 2) & 0x3ffffff)),
};

/** How far arm64's jump goes. */
const LONGEST_JUMP = 2 ** 27;

function findImport(elf: ElfFile, name: string): Import {
  const strings = elf.readMapped(elf.dynamicValue(abi.DT_STRTAB), elf.dynamicValue(abi.DT_STRSZ)).bytes;
  const [symbols, table] = [elf.dynamicValue(abi.DT_SYMTAB), elf.dynamicValue(abi.DT_JMPREL)];
  const { size, offsets } = abi.relocation;
  for (let index = 0; index < elf.dynamicValue(abi.DT_PLTRELSZ) / size; index++) {
    const relocation = elf.readMapped(table + index * size, size);
    const symbol = elf.readMapped(
      symbols + abi.symbol.size * relocation.bytes.readUInt32LE(offsets.r_info + 4),
      abi.symbol.size,
    );
    if (decodeTerminated(strings, symbol.bytes.readUInt32LE(abi.symbol.offsets.st_name)) === name)
      return { slot: numberAt(relocation, offsets.r_offset), index };
  }
  throw new Error(`Cannot do without /proc: this Bun does not import ${name}`);
}

/** What to write over the executable at `path`. The code takes the padding before the segment of Bun's own. */
export function stackBoundsChanges(path: string): Part[] {
  using elf = new ElfFile(path);
  const machine = elf.machine() === abi.EM_AARCH64 ? ARM64 : X64;
  const getattr = findImport(elf, "pthread_getattr_np");
  const imports = {
    getattr,
    dlsym: findImport(elf, "dlsym"),
    setstack: findImport(elf, "pthread_attr_setstack"),
  };
  const entryAddress = machine.entry(numberAt(elf.readMapped(getattr.slot, 8), 0), getattr.index);
  const entry = elf.readMapped(entryAddress, 16);

  const [data, text] = elf.segments(abi.PT_LOAD) as [Part, Part];
  const [offset, address] = [numberAt(text, p_offset) - ROOM, numberAt(text, p_vaddr) - ROOM];
  const hasRoom =
    text.bytes.readUInt32LE(p_flags) & abi.PF_X && offset >= numberAt(data, p_offset) + numberAt(data, p_filesz);
  if (!hasRoom || !machine.isEntry(entry.bytes) || entryAddress - address >= LONGEST_JUMP)
    throw new Error("Cannot do without /proc: this Bun is laid out differently");
  const [size, name] = [numberAt(text, p_filesz) + ROOM, ROOM - STACK_END.length];
  return [
    { offset, bytes: machine.code(imports, address + name) },
    { offset: offset + name, bytes: STACK_END },
    { offset: entry.offset, bytes: machine.jump(address - entryAddress) },
    withFields(text, { [p_offset]: offset, [p_vaddr]: address, [p_paddr]: address, [p_filesz]: size, [p_memsz]: size }),
  ];
}
