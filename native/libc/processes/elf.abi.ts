import { struct } from "../../abi.ts";

export const headers = ["elf.h"];

export const EM_AARCH64 = 183;

export const PF_X = 1;
export const PT_LOAD = 1;
export const PT_DYNAMIC = 2;
export const PT_INTERP = 3;

export const DT_PLTRELSZ = 2;
export const DT_HASH = 4;
export const DT_STRTAB = 5;
export const DT_SYMTAB = 6;
export const DT_STRSZ = 10;
export const DT_RPATH = 15;
export const DT_JMPREL = 23;
export const DT_RUNPATH = 29;
export const DT_CHECKSUM = 0x6ffffdf8;
export const DT_GNU_HASH = 0x6ffffef5;

export const SHT_PROGBITS = 1;

export const header = struct("Elf64_Ehdr", 64, { e_machine: 18, e_phoff: 32, e_shoff: 40, e_phnum: 56, e_shnum: 60 });
export const segment = struct("Elf64_Phdr", 56, {
  p_type: 0,
  p_flags: 4,
  p_offset: 8,
  p_vaddr: 16,
  p_paddr: 24,
  p_filesz: 32,
  p_memsz: 40,
});
export const section = struct("Elf64_Shdr", 64, { sh_type: 4, sh_addr: 16, sh_offset: 24, sh_size: 32 });
export const dynamic = struct("Elf64_Dyn", 16, { d_tag: 0, d_un: 8 });
export const symbol = struct("Elf64_Sym", 24, { st_name: 0 });
export const relocation = struct("Elf64_Rela", 24, { r_offset: 0, r_info: 8 });
