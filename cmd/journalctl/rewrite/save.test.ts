import { expect, test } from "bun:test";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { EPOCH, id, journalctl, messages, writeJournal } from "../../../testdata/journal-generator/small.ts";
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

const timed = (...times) =>
  writeJournal(
    times.map(([realtime, monotonic, boot = "b"]) => ({
      fields: [`MESSAGE=${boot}${monotonic}`],
      realtime: EPOCH + realtime,
      monotonic,
      bootId: id(boot),
    })),
  );

test.each([[[]], [["--reverse"]]])("entries are put in the order on which both clocks agree, with %j", (more) => {
  const { path, stderr } = save(["--file", timed([1, 9, "a"], [2, 2], [4, 4], [3, 3], [5, 1, "c"]), ...more]);
  expect(stderr).toContain("put in its order");
  expect([messages(["--file", path]), journalctl(["--file", path, "--verify"]).status]).toEqual(["a9 b2 b3 b4 c1", 0]);
});

test("a monotonic clock that contradicts the wall clock moves nothing, and is warned of", () => {
  const odd = timed([1, 2], [2, 4], [3, 3]);
  const { path, stderr } = save(["--file", odd]);
  expect(stderr).toContain("will fail --verify");
  expect(exported(path)).toBe(exported(odd));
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
