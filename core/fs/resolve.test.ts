import { expect, test } from "bun:test";
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { listDropIns } from "./drop-ins.ts";
import { readString } from "./read.ts";
import { realPath } from "./resolve.ts";
import { writeFileAtomically } from "./write.ts";

const outside = scratchDirectory();
const root = `${outside}/root`;
mkdirSync(`${root}/a/b`, { recursive: true });
writeFileSync(`${outside}/file`, "outside");
writeFileSync(`${root}/file`, "inside");
for (const [name, target] of Object.entries({
  absolute: "/a/b",
  up: "../../..",
  "a/b/back": "../../up",
  loop: "loop",
  host: outside,
})) {
  symlinkSync(target, `${root}/${name}`);
}

test("links and .. resolve inside the root", () => {
  expect(["absolute/..", "up/a", "absolute/back/file", "/../a/./b//"].map((path) => realPath(path, { root }))).toEqual([
    "/a",
    "/a",
    "/file",
    "/a/b",
  ]);
  expect(() => realPath("loop", { root })).toThrow("Too many levels of symbolic links");
  expect(() => realPath("file/..", { root })).toThrow("Not a directory");
});

test("no path leads out of the root", () => {
  const read = (path) => {
    try {
      return readString(path, { root });
    } catch {
      return "nothing";
    }
  };
  const parts = fc.array(fc.constantFrom("..", "a", "b", "absolute", "up", "back", "host"));
  fc.assert(
    fc.property(parts, (names) => read(`${names.join("/")}/file`) !== "outside"),
    { numRuns: 500 },
  );
});

test("drop-ins sort by name, the earliest directory wins, and a link to /dev/null masks", () => {
  const top = scratchDirectory();
  for (const name of ["etc", "lib"]) mkdirSync(`${top}/${name}`);
  for (const name of ["lib/a.conf", "lib/b.conf", "lib/c.txt"]) writeFileSync(`${top}/${name}`, "");
  symlinkSync("/dev/null", `${top}/etc/b.conf`);
  expect(listDropIns(["/etc", "/run", "/lib"], ".conf", { root: top })).toEqual([
    { name: "a.conf", path: "/lib/a.conf", isMask: false, hides: [] },
    { name: "b.conf", path: "/etc/b.conf", isMask: true, hides: ["/lib/b.conf"] },
  ]);
});

test("a write that fails leaves the old file and nothing else", () => {
  const top = scratchDirectory();
  writeFileAtomically(`${top}/f`, "old");
  const fail = () => {
    throw new Error("disk full");
  };
  expect(() => writeFileAtomically(`${top}/f`, fail)).toThrow("disk full");
  expect([readdirSync(top), readFileSync(`${top}/f`, "utf8")]).toEqual([["f"], "old"]);
});
