import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "../../testdata/rig/run.ts";
import { LIBRARY_FEATURES } from "./libraries.ts";
import { linkedLibraries } from "./loader.ts";

test("every soname under native/ is in the table, unless the executable is linked against it", () => {
  const sources = [...new Bun.Glob("native/**/*.ts").scanSync(PROJECT)].filter((path) => !path.endsWith(".test.ts"));
  const text = sources.map((path) => readFileSync(join(PROJECT, path), "utf8")).join("\n");
  // The TPM's transport is named at run time; the kernel's TPM is the one that an initrd has.
  const named = new Set(text.replace(/tcti-\$\{driver\}/, "tcti-device").match(/\blib[^\s"`]+\.so\.\d+/g));
  const known = new Set([...LIBRARY_FEATURES.flatMap(({ sonames }) => sonames), ...linkedLibraries().keys()]);
  expect(named.size).toBeGreaterThan(10);
  expect([...named.difference(known)]).toEqual([]);
});
