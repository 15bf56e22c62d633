import { expect, test } from "bun:test";
import { readFileSync, symlinkSync } from "node:fs";
import { run } from "../testdata/rig/run.ts";
import { scratchDirectory } from "../testdata/rig/scratch.ts";

test("a missing library is named with its feature, and is not looked for in the working directory", () => {
  const cwd = scratchDirectory();
  symlinkSync(/\S+\/libm\.so\.6/.exec(readFileSync("/proc/self/maps", "utf8"))[0], `${cwd}/libabsent.so.1`);
  const script = `const { nativeLibrary } = await import("${import.meta.dir}/library.ts");
    try { nativeLibrary("libabsent.so.1", "cosines").address("cos") } catch (error) { console.log(error.message) }`;
  expect(run([process.execPath, "-e", script], { cwd }).stdout).toStartWith(
    "Cannot load libabsent.so.1, which is needed for cosines: ",
  );
});
