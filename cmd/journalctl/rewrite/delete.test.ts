import { expect, test } from "bun:test";
import {
  chmodSync,
  closeSync,
  linkSync,
  openSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { HEADER } from "../../../core/journal/file/format.ts";
import { id, journalctl, messages, writeJournal } from "../../../testdata/journal-generator/small.ts";
import { scratchDirectory } from "../../../testdata/rig/scratch.ts";

const SECRET = [["MESSAGE=pw hunter2", "ONLY_HERE=1"], ["MESSAGE=two", "A=1"], ["MESSAGE=pw hunter2", "A=1"], "four"];

function journal(options = {}) {
  const directory = scratchDirectory();
  const path = writeJournal(SECRET, { path: `${directory}/a.journal`, ...options });
  const clean = writeJournal([{ seqnum: 9, fields: ["MESSAGE=nine"] }], {
    path: `${directory}/b.journal`,
    fileId: id(4),
  });
  return { directory, path, clean, run: (...args) => journalctl(["-D", directory, ...args]) };
}

test("a deletion that lets the monotonic clock go back says so", () => {
  const path = writeJournal([
    { fields: ["A=1"], monotonic: 5 },
    { fields: ["A=2"], bootId: id("c") },
    { fields: ["A=1"], monotonic: 4 },
  ]);
  expect(journalctl(["--file", path, "A=2", "--delete"])).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("will fail --verify"),
  });
});

test("the matches go without a trace, and all else stays as it was", () => {
  const { directory, path, clean, run } = journal();
  chmodSync(path, 0o604);
  const before = {
    entries: run("-o", "export", "MESSAGE!=pw hunter2").stdout,
    path: statSync(path),
    clean: statSync(clean),
  };
  expect(run("-g", "hunter", "--delete")).toEqual({
    status: 0,
    stdout: `Removed 2 of 4 entries in ${path}\n`,
    stderr: "",
  });
  expect(run("-o", "export").stdout).toBe(before.entries);
  expect(readFileSync(path, "latin1")).not.toMatch(/hunter|ONLY_HERE/);
  expect(statSync(path)).toMatchObject({ mode: before.path.mode, mtimeMs: before.path.mtimeMs });
  expect(statSync(clean)).toMatchObject({ ino: before.clean.ino, ctimeMs: before.clean.ctimeMs });
  expect([readdirSync(directory).sort(), run("--verify").status]).toEqual([["a.journal", "b.journal"], 0]);
});

test("with --redact the entries and their cursors stay, and a filter limits it", () => {
  const { directory, path, run } = journal();
  const cursors = () => run("-o", "export").stdout.match(/^__CURSOR=.*/gm);
  const before = cursors();
  expect(run("A=1", "--redact=(?<=pw )\\S+", "--delete").stdout).toBe(`Redacted 1 of 4 entries in ${path}\n`);
  expect(messages(["-D", directory])).toBe("pw hunter2 two pw [REDACTED] four nine");
  expect(run("--redact=(?<=pw )\\S+", "--delete").stdout).toBe(`Redacted 1 of 4 entries in ${path}\n`);
  expect([cursors(), readFileSync(path).includes("hunter")]).toEqual([before, false]);
});

test("an entry goes from every file that holds it, and through a symbolic link", () => {
  const { directory, run } = journal();
  const copy = writeJournal(SECRET, { seqnumId: id(7), fileId: id(7) });
  symlinkSync(copy, `${directory}/c.journal`);
  expect(journalctl(["--file", `${directory}/*`, "-g", "hunter", "-n", "1", "--delete"]).status).toBe(0);
  expect(messages(["--file", copy])).toBe("pw hunter2 two four");
  expect(run("-o", "cat").stdout).toBe("pw hunter2\ntwo\nfour\nnine\n");
});

test("exclusions and --context select for --save and --delete what they print", () => {
  const kinds = `${scratchDirectory()}/kinds`;
  writeFileSync(kinds, "four\n");
  for (const filter of [
    ["--exclude-grep=pw", `--exclude-patterns=${kinds}`],
    ["-g", "two", "--context=1"],
  ]) {
    const { directory, run } = journal();
    const [saved, printed] = [`${scratchDirectory()}/x.journal`, run("-o", "export", ...filter).stdout];
    const all = run("-o", "export").stdout.split(/(?=__CURSOR)/);
    run(...filter, "--save", saved);
    run(...filter, "--delete");
    expect(journalctl(["--file", saved, "-o", "export"]).stdout).toBe(printed);
    expect(journalctl(["-D", directory, "-o", "export"]).stdout).toBe(
      all.filter((it) => !printed.includes(it)).join(""),
    );
  }
});

test("--dry-run, and a run without a filter, change nothing", () => {
  const { path, run } = journal();
  const before = readFileSync(path);
  expect(run("A=1", "--delete", "--dry-run")).toMatchObject({
    status: 0,
    stdout: `Would remove 2 of 4 entries in ${path}\n`,
  });
  for (const args of [[], ["-r"], ["-n", "all"], ["-b", "all"]])
    expect(run("--delete", ...args)).toMatchObject({ status: 1, stderr: expect.stringContaining("without a filter") });
  expect(readFileSync(path).equals(before)).toBe(true);
});

const change = (edit) => (path) => {
  const bytes = readFileSync(path);
  edit(bytes);
  writeFileSync(path, bytes);
};

test.each([
  ["--rotate", change((bytes) => bytes.writeUInt8(1, HEADER.state))],
  ["--rotate", (path) => openSync(path, "r+")],
  ["sealed", change((bytes) => bytes.writeUInt8(3, HEADER.compatibleFlags))],
  ["damaged at byte", change((bytes) => bytes.write("F", bytes.indexOf("four")))],
  ["hard link", (path) => linkSync(path, `${scratchDirectory()}/link`)],
])("a file is refused with %j, and the others are done", (reason, spoil) => {
  const { directory, path, run } = journal({ state: "offline" });
  const descriptor = spoil(path);
  const before = readFileSync(path);
  const { status, stderr } = run("-g", "hunter|nine", "--delete");
  if (descriptor !== undefined) closeSync(descriptor);
  expect(stderr).toMatch(
    new RegExp(`^Cannot change 2 entries in ${path}: .*${reason}.*\nMatches remain in 2 entries\n$`),
  );
  expect([status, readFileSync(path).equals(before)]).toEqual([1, true]);
  expect(messages(["-D", directory])).not.toContain("nine");
});

test("a file that cannot be searched counts against the status", () => {
  const { directory, run } = journal();
  writeFileSync(`${directory}/c.journal`, "pw hunter2");
  expect(run("-g", "hunter", "--delete")).toMatchObject({ status: 1, stderr: expect.stringContaining("may remain") });
});
