import { expect, test } from "bun:test";
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { openHardwareDatabase } from "../../core/udev/hwdb.ts";
import { Random } from "../../testdata/rig/random.ts";
import { reference, referenceRoot } from "../../testdata/rig/reference.ts";
import { sdbox } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const DIRECTORY = "usr/lib/udev/hwdb.d";

/** Has each side compile what `fill` makes. Returns the roots, and how many faults each has named. */
function compileBoth(fill) {
  return [sdbox, reference].map((tool) => {
    const root = scratchDirectory();
    mkdirSync(`${root}/${DIRECTORY}`, { recursive: true });
    fill(`${root}/${DIRECTORY}`);
    const { status, stderr } = tool(["systemd-hwdb", "update", `--root=${root}`]);
    expect(status).toBe(0);
    return { root, hasFaults: stderr !== "" };
  });
}

function expectSameAnswers([ours, theirs], key) {
  const ask = (tool, { root }) => [key, tool(["systemd-hwdb", "query", `--root=${root}`, "--", key]).stdout];
  const expected = ask(reference, theirs);
  expect([ask(reference, ours), ask(sdbox, theirs)]).toEqual([expected, expected]);
  return expected[1];
}

test("on Debian's files, each side reads the other's database with the same answers", () => {
  const source = `${referenceRoot()}/${DIRECTORY}`;
  const sides = compileBoth((directory) => cpSync(source, directory, { recursive: true }));
  expect(sides.map(({ hasFaults }) => hasFaults)).toEqual([false, false]);
  const [ours, theirs] = sides.map(({ root }) => openHardwareDatabase({ root }));
  const random = new Random();
  for (const name of readdirSync(source).filter((it) => it.endsWith(".hwdb"))) {
    const patterns = readFileSync(`${source}/${name}`, "utf8").match(/^[^#\s].*/gm) ?? ["none"];
    const keys = Array.from({ length: 100 }, () =>
      random
        .pick(patterns)
        .replace(/\[(.).*?\]/g, "$1")
        .replace(/[*?]/g, "0"),
    );
    for (const key of keys) expect([key, ...ours.lookUp(key)]).toEqual([key, ...theirs.lookUp(key)]);
    expectSameAnswers(sides, keys[0]);
  }
  expect(expectSameAnswers(sides, "usb:v1D6Bp0002")).toContain("Linux Foundation");
});

test("generated files, with bad lines among them, mean the same to both", () => {
  const random = new Random();
  const word = (parts) => Array.from({ length: random.between(1, 3) }, () => random.pick(parts)).join("");
  const line = () =>
    random.pick([
      () => word(["a", "b", "*", "*", "?", "[ab]", "[^a]"]),
      () => word(["a", "b", "*", "\\", "\t", "["]),
      () => ` ${random.pick(["A", "B", "C"])}=${random.below(99)}`,
      () => ` ${random.pick(["A", " B", "C ", "\tD"])}=${random.pick(["", "x # y", "é=1 "])}`,
      () => random.pick(["", "", "", "# comment", " # comment", "  ", " A", " =1"]),
    ])();
  for (let round = 0; round < 10; round++) {
    const files = ["1", "2"].map((name) => [name, Array.from({ length: 60 }, line).join(random.pick(["\n", "\r\n"]))]);
    const sides = compileBoth((directory) => {
      for (const [name, text] of files) writeFileSync(`${directory}/${name}.hwdb`, text);
    });
    expect(sides[0].hasFaults).toBe(sides[1].hasFaults);
    for (let count = 0; count < 6; count++) expectSameAnswers(sides, word(["a", "a", "b", "b", "*", "[ab]", "\\"]));
  }
});
