import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import fc from "fast-check";
import { fileWith } from "../../testdata/tpm/files.ts";
import { findLibrary, parseListing } from "./loader.ts";

test("a listing gives back its libraries, whatever their paths hold", () => {
  const soname = fc.stringMatching(/^lib[a-z0-9+-]{1,9}\.so\.\d$/);
  const path = fc.option(fc.string().map((text) => `/${text}`));
  fc.assert(
    fc.property(fc.dictionary(soname, path), (libraries) => {
      const entries = Object.entries(libraries);
      const lines = entries.map(([name, at]) => `\t${name} => ${at === null ? "not found" : `${at} (0x7f00)`}\n`);
      const { found, missing } = parseListing(`\tlinux-vdso.so.1 (0x7ffc)\n${lines.join("")}\t/lib/ld.so (0x7f01)\n`);
      expect([...found]).toEqual([...entries.filter(([, at]) => at !== null), ["/lib/ld.so", "/lib/ld.so"]]);
      expect(missing).toEqual(entries.filter(([, at]) => at === null).map(([name]) => name));
    }),
  );
});

test("a library is found by its soname or its path, with what it needs", () => {
  const { path, needed } = findLibrary("libresolv.so.2");
  expect(existsSync(path)).toBe(true);
  expect([...needed.keys()]).toContain("libc.so.6");
  expect(findLibrary(path).path).toBe(path);
});

test("a library that cannot be used comes with the reason", () => {
  expect(findLibrary("libnothing.so.1")).toEqual({ problem: "it is not installed" });
  expect(findLibrary(fileWith("text ".repeat(99))).problem).toBe("invalid ELF header");
  expect(findLibrary("libc.so.6:libm.so.6").problem).toContain("colon");
});
