import { expect, test } from "bun:test";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { id, journalctl, messages, writeJournal } from "../../../testdata/journal-generator/small.ts";
import { scratchDirectory } from "../../../testdata/rig/scratch.ts";

const source = writeJournal([
  ["MESSAGE=one", "A=1"],
  ["A=2", "MESSAGE=two"],
  ["B=\udcff\n", "A=1", "MESSAGE=three"],
]);
const exported = (path, ...args) => journalctl(["--file", path, "-o", "export", ...args]).stdout;

function save(args, name = "x.journal") {
  const directory = scratchDirectory();
  return { directory, path: `${directory}/${name}`, ...journalctl([...args, "--save", `${directory}/${name}`]) };
}

test.each(["x.journal", "x.journal.zst"])("%s holds the selection with its cursors, for its owner alone", (name) => {
  const { directory, path, status } = save(["--file", source, "A=1", "--reverse"], name);
  expect([status, readdirSync(directory), statSync(path).mode & 0o777]).toEqual([0, [name], 0o600]);
  expect(exported(path)).toBe(exported(source, "A=1"));
  expect(readFileSync(path).toString("hex", 0, 4)).toBe(name.endsWith("zst") ? "28b52ffd" : "4c504b53");
  expect(journalctl(["--file", path, "--verify"]).status).toBe(0);
});

test("entries of several sequences are numbered anew", () => {
  const other = writeJournal([{ fields: ["MESSAGE=half"], monotonic: 1.5e6 }], { seqnumId: id(9), fileId: id(8) });
  const { path } = save(["--file", source, "--file", other]);
  expect(messages(["--file", path])).toBe("one half two three");
  expect(exported(path).match(/(?<=^__SEQNUM=).*/gm)).toEqual(["1", "2", "3", "4"]);
});

test("a damaged file is mended", () => {
  const damaged = `${scratchDirectory()}/d.journal`;
  const bytes = readFileSync(source);
  writeFileSync(damaged, bytes.subarray(0, bytes.indexOf("three")));
  const { path, stderr } = save(["--file", damaged]);
  expect(stderr).toContain("is damaged");
  expect([messages(["--file", path]), journalctl(["--file", path, "--verify"]).status]).toEqual(["one two", 0]);
});

test("a cursor file makes each run save what is new", () => {
  const args = ["--file", source, "--cursor-file", `${scratchDirectory()}/cursor`];
  const saved = [["-n", "+2"], []].map((more) => messages(["--file", save([...args, ...more]).path]));
  expect(saved).toEqual(["one two", "three"]);
});

test("nothing is overwritten", () => {
  const before = readFileSync(source);
  expect(journalctl(["--file", source, "--save", source])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("exists"),
  });
  expect(readFileSync(source).equals(before)).toBe(true);
});

test.each(["-f", "--verify", "--output-fields=A", "-ojson", "--delete", "--dry-run"])("%s is refused", (option) => {
  const { directory, status } = save(["--file", source, option]);
  expect([status, readdirSync(directory)]).toEqual([1, []]);
});
