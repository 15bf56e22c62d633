import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { Failure } from "../../native/failure.ts";
import { DT_STRTAB } from "../../native/libc/processes/elf.abi.ts";
import { fileWith } from "../../testdata/tpm/files.ts";
import { linkedLibraries } from "../system/loader.ts";
import { ElfFile } from "./file.ts";

test("the interpreter is the loader that runs us, and a library has none", () => {
  using own = new ElfFile(process.execPath);
  using library = new ElfFile(linkedLibraries().get("libdl.so.2"));
  expect([...linkedLibraries().keys()]).toContain(own.interpreter());
  expect([library.interpreter(), library.dynamicEntry(DT_STRTAB).bytes.length]).toEqual(["", 16]);
});

test("a damaged file is read or refused", () => {
  const whole = readFileSync(linkedLibraries().get("libdl.so.2"));
  const path = fileWith("");
  const edits = fc.array(fc.tuple(fc.nat(600), fc.nat(255)), { maxLength: 40 });
  fc.assert(
    fc.property(edits, fc.nat(2 * whole.length), (changes, size) => {
      const bytes = Buffer.from(whole);
      for (const [at, byte] of changes) bytes[at] = byte;
      writeFileSync(path, bytes.subarray(0, size));
      using elf = new ElfFile(path);
      try {
        for (const part of [elf.dynamicEntry(DT_STRTAB) ?? [], elf.sections()].flat())
          expect(part.bytes.equals(bytes.subarray(part.offset, part.offset + part.bytes.length))).toBe(true);
      } catch (error) {
        expect(error).toBeInstanceOf(Failure);
      }
    }),
  );
});
