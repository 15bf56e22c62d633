import { describe, expect, test } from "bun:test";
import { chmodSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { writeInterleavedJournal, writeRotatedJournal } from "../../testdata/journal-generator/bulk.ts";
import { id, journalctl, messages, writeJournal } from "../../testdata/journal-generator/small.ts";
import { run, shell } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

test("the README's command shows the warnings that real journald wrote", () => {
  const { status, stdout } = journalctl(["--file", "testdata/journals/*.journal", "-p", "warning"]);
  expect(status).toBe(0);
  expect(stdout.replace(/^\w+ \d\d [\d:]+ |\[\d+\]/gm, "")).toStartWith(
    "example web: Slow request: GET /report took 1.2 s\nexample backup: Cannot reach the backup server: connection refused\n" +
      "-- Boot b0070002000040008000000000000002 --\n",
  );
});

test.each(["xz", "lz4", "zstd"])("a field compressed with %s is unpacked and found", (name) => {
  const message = `Request headers: ${"accept: text/plain; ".repeat(60)}`.trimEnd();
  expect(messages(["-i", `testdata/journals/${name}.journal`, `MESSAGE=${message}`])).toBe(message);
});

test.each([208, 224, 240, 256, 264, 272, 304])("a header of %d bytes is read", (headerSize) => {
  const path = writeJournal(["one", "two"], { headerSize, compact: headerSize >= 264, keyedHash: headerSize >= 256 });
  expect(messages(["-i", path, "-n1"]) + messages(["-i", path, "MESSAGE=one"])).toBe("twoone");
});

test("unknown incompatible flags are refused by name, and the other files are read", () => {
  const [good, odd] = [writeJournal(["fine"]), writeJournal(["odd"])];
  const bytes = readFileSync(odd);
  bytes[12] |= 32 | 128;
  writeFileSync(odd, bytes);
  expect(journalctl(["-i", odd, "-i", good, "-o", "cat"])).toEqual({
    status: 1,
    stdout: "fine\n",
    stderr: `Cannot read ${odd}: it uses incompatible features that sdbox lacks: segmented (0x20), unknown (0x80)\n`,
  });
});

describe("an unprivileged user is told what blocks the way", () => {
  const top = scratchDirectory();
  for (const name of ["open", "closed", "unlisted"]) writeJournal([name], { path: `${top}/${name}/a.journal` });
  chmodSync(writeJournal(["secret"], { path: `${top}/open/secret.journal` }), 0);
  chmodSync(`${top}/closed`, 0);
  chmodSync(`${top}/unlisted`, 0o111);
  symlinkSync(`${top}/closed/a.journal`, `${top}/link.journal`);
  const owner = `owner ${run(["stat", "-c", "%U:%G", top]).stdout.trim()}`;
  const closed = `Permission denied: directory ${top}/closed cannot be entered (${owner}, mode 0000)`;
  const unlisted = `Permission denied: directory ${top}/unlisted cannot be listed (${owner}, mode 0111)`;

  test.each([
    ["open/secret.journal", `Permission denied: file ${top}/open/secret.journal cannot be read (${owner}, mode 0000)`],
    ["closed/a.journal", closed],
    ["closed/absent.journal", closed],
    ["link.journal", closed],
    ["c*/a.journal", closed],
    ["unlisted/*.journal", unlisted],
    ["u*/*.journal", unlisted],
    ["open/absent.journal", "No such file or directory"],
    ["unlisted/absent.journal", "No such file or directory"],
    ["absent/*.journal", "No such file or directory"],
    ["open/*.none", "No such file or directory"],
  ])("%s", (name, reason) => {
    expect(journalctl(["--file", `${top}/${name}`], { unprivileged: true })).toEqual({
      status: 1,
      stdout: "",
      stderr: `Cannot open ${top}/${name}: ${reason}\n`,
    });
  });

  test("what may be read is read", () => {
    expect(messages(["-i", `${top}/unlisted/a.journal`], { unprivileged: true })).toBe("unlisted");
    expect(messages(["-D", `${top}/open`], { unprivileged: true })).toBe("open");
    expect(journalctl(["-D", `${top}/open`], { unprivileged: true }).stderr).toStartWith(
      "Some entries are hidden from you.",
    );
  });
});

test("patterns have braces, and paths need not be UTF-8", () => {
  const cwd = scratchDirectory();
  for (const seqnum of [1, 2, 3])
    writeJournal([{ seqnum, fields: [`MESSAGE=m${seqnum}`] }], { path: `${cwd}/${seqnum}.journal` });
  expect(messages(["-i", "{1,3,4}.jour*"], { cwd })).toBe("m1 m3");
  const script = String.raw`mkdir $'\xff'; mv 2.journal $'\xff/\xfe.journal'
    for source in -i$'\xff/\xfe.journal' -i$'\xff/*' -D$'\xff'; do $SDBOX journalctl "$source" -o cat; done`;
  expect(shell(script, { cwd })).toEqual({ status: 0, stdout: "m2\nm2\nm2\n", stderr: "" });
});

test("standard input may be a file or a pipe", () => {
  const path = writeJournal(["piped"]);
  expect(shell(`$SDBOX journalctl -i- -ocat <${path}; cat ${path} | $SDBOX journalctl -i- -ocat`).stdout).toBe(
    "piped\npiped\n",
  );
});

test("--root takes namespaces, kinds of file and links from inside the root", () => {
  const root = scratchDirectory();
  const files = {
    [`${id(2)}/system`]: "sys",
    [`${id(2)}/user-1234`]: "usr",
    [`${id(2)}.web/system`]: "web",
    "remote/far": "far",
    "other/system": "no",
  };
  for (const [index, [name, message]] of Object.entries(files).entries()) {
    writeJournal([{ seqnum: index + 1, fields: [`MESSAGE=${message}`] }], {
      path: `${root}/data/journal/${name}.journal`,
    });
  }
  mkdirSync(`${root}/var`);
  symlinkSync("/data", `${root}/var/log`);
  const read = (...args) => messages(["--root", root, ...args]);
  expect([read(), read("--system"), read("--namespace=+web")]).toEqual(["sys usr far", "sys", "sys usr web far"]);
});

test("5,000 files merge in order, even with few descriptors", () => {
  const directory = scratchDirectory();
  writeRotatedJournal(directory, { count: 10_000, files: 5000 });
  const { stdout, stderr } = shell(`ulimit -n 256; $SDBOX journalctl -D ${directory} -o export --output-fields=NONE`);
  expect(stderr).toBe("");
  expect(stdout.match(/(?<=^__SEQNUM=)\d+/gm).map(Number)).toEqual(
    Array.from({ length: 10_000 }, (_, index) => index + 1),
  );
});

test("hundreds of files that take turns read like one, in both directions", () => {
  const [many, one] = [scratchDirectory(), scratchDirectory()];
  writeInterleavedJournal(many, { count: 40_000, files: 300 });
  writeRotatedJournal(one, { count: 40_000, files: 1 });
  // The fields of an entry come in the order of their offsets, which differs between files.
  const digest = (directory, order) =>
    shell(`read() { $SDBOX journalctl -D ${directory} ${order} "$@"; }; read | cksum; read -o export | sort | cksum`);
  for (const order of ["", "-r"]) expect(digest(many, order)).toEqual({ ...digest(one, order), status: 0, stderr: "" });
});

describe("compressed files", () => {
  const journal = readFileSync("testdata/journals/zstd.journal");
  const expected = messages(["-i", "testdata/journals/zstd.journal"]);
  const stored = (name, bytes) => {
    const path = `${scratchDirectory()}/${name}`;
    writeFileSync(path, bytes);
    return path;
  };

  test("zstd and gzip are unpacked", () => {
    expect(messages(["-i", stored("a.journal.zst", Bun.zstdCompressSync(journal))])).toBe(expected);
    expect(messages(["-i", stored("a.journal.gz", Bun.gzipSync(journal))])).toBe(expected);
  });

  test("one that breaks off gives what it has", () => {
    const packed = Bun.gzipSync(journal);
    const { stdout, stderr } = journalctl(["-o", "cat", "-i", stored("a.journal.gz", packed.subarray(0, -20))]);
    expect(stdout).toContain("Listening on port 8080");
    expect(stderr).toMatch(/^Cannot unpack .*a.journal.gz beyond byte \d+: unexpected end of file\n/);
  });

  test("one that holds something else is refused", () => {
    const path = stored("notes.gz", Bun.gzipSync("some notes"));
    expect(journalctl(["-i", path])).toEqual({
      status: 1,
      stdout: "",
      stderr: `Cannot read ${path}: it does not hold a journal file\n`,
    });
  });
});
