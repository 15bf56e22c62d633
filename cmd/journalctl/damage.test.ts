import { describe, expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { HEADER } from "../../core/journal/file/format.ts";
import { entryOf, IDS, id, journalctl, writeJournal } from "../../testdata/journal-generator/small.ts";
import { JournalWriter } from "../../testdata/journal-generator/writer.ts";
import { shell } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const COUNT = 600;
const numbers = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);

describe.each([{ compact: true }, { compact: false, keyedHash: false }])("%j", (format) => {
  const writer = new JournalWriter({ ...IDS, ...format, state: "online" });
  const staleHeader = Buffer.alloc(272);
  const offsets = numbers(0, COUNT).map((n) => {
    if (n === COUNT - 20) writer.contents().copy(staleHeader);
    return writer.append(entryOf([`MESSAGE=${n}`, `PARITY=${n % 2}`], n));
  });
  const healthy = writer.contents();

  function read(bytes, ...args) {
    const path = `${scratchDirectory()}/a.journal`;
    writeFileSync(path, bytes);
    const { status, stdout, stderr } = journalctl(["-i", path, "-o", "cat", ...args]);
    return { status, shown: stdout.split("\n").slice(0, -1).map(Number), stderr: stderr.replace(path, "FILE") };
  }
  const blanked = (from, to) => Buffer.from(healthy).fill(0, from, to);

  test("a cut file gives every whole entry, and says what is lost", () => {
    const cut = healthy.subarray(0, offsets[400] + 30);
    expect(read(cut)).toEqual({
      status: 0,
      shown: numbers(0, 400),
      stderr: `FILE is damaged at byte ${cut.length}: the file is cut short of its ${healthy.length} bytes; 400 entries recovered by scanning, 200 lost\n`,
    });
    expect(read(cut, "-n", "2", "PARITY=0").shown).toEqual([396, 398]);
    expect(read(cut, "-S", "@1700000398").shown).toEqual([398, 399]);
  });

  test("a lost block costs only the entries in it, in either direction", () => {
    const bytes = blanked(offsets[100], offsets[130] + 8);
    const rest = [...numbers(0, 100), ...numbers(131, COUNT)];
    expect(read(bytes)).toMatchObject({
      status: 0,
      shown: rest,
      stderr: expect.stringContaining("569 entries recovered by scanning, 31 lost"),
    });
    expect(read(bytes, "-r").shown).toEqual(rest.toReversed());
    expect(read(bytes, "PARITY=1").shown).toEqual(rest.filter((n) => n % 2));
  });

  test("a half-written entry is shown with the fields it has, in either direction", () => {
    const bytes = blanked(
      offsets[COUNT - 2] + 64 + (format.compact ? 4 : 16),
      offsets[COUNT - 2] + 64 + (format.compact ? 12 : 48),
    );
    bytes.fill(0, offsets[COUNT - 1]);
    for (const args of [[], ["-r"], ["-n5"], ["PARITY=0"], ["-r", "PARITY=0"]]) {
      const { shown, stderr } = read(bytes, "--output-fields=_BOOT_ID", ...args);
      expect(shown).toHaveLength(args.includes("-n5") ? 5 : args.includes("PARITY=0") ? COUNT / 2 : COUNT - 1);
      expect(stderr).toMatch(args.includes("PARITY=0") ? /^$|, 1 lost/ : /599 entries recovered by scanning, 1 lost/);
    }
  });

  test("a value that was edited in place is still shown and matched in a cut file", () => {
    const bytes = Buffer.from(healthy.subarray(0, offsets[400]));
    bytes.write("999", bytes.indexOf("MESSAGE=300") + 8);
    bytes.write("999", bytes.indexOf("MESSAGE=302") + 8);
    expect(read(bytes).shown).toEqual(numbers(0, 400).with(300, 999).with(302, 999));
    expect(read(bytes, "MESSAGE=999").shown).toEqual([999, 999]);
  });

  test("a lost index costs nothing", () => {
    const array = healthy.readUInt32LE(HEADER.entryArrayOffset);
    const table = healthy.readUInt32LE(HEADER.dataTableOffset);
    expect(read(blanked(array, array + 40))).toMatchObject({
      shown: numbers(0, COUNT),
      stderr: expect.stringContaining(", 0 lost"),
    });
    expect(read(blanked(table, table + 2047 * 16), "MESSAGE=77").shown).toEqual([77]);
  });

  test("an item of a list that leads to another entry hides none", () => {
    const bytes = Buffer.from(healthy);
    const item = bytes.readUInt32LE(HEADER.entryArrayOffset) + 24 + (format.compact ? 4 : 8);
    bytes.writeUInt32LE(offsets[300], item);
    expect(read(bytes).shown).toEqual(numbers(0, COUNT));
  });

  test("entries that a crash left out of the header are found", () => {
    const bytes = Buffer.concat([staleHeader, healthy.subarray(staleHeader.length)]);
    expect(read(bytes, "-n", "3")).toMatchObject({
      shown: numbers(COUNT - 3, COUNT),
      stderr: expect.stringContaining("the index ends before"),
    });
  });

  test("old entries that a writer is still linking are no damage", () => {
    const path = `${scratchDirectory()}/a.journal`;
    writeFileSync(path, Buffer.concat([staleHeader, healthy.subarray(staleHeader.length)]));
    const result = shell(`exec 3>>${path}; touch -d '1 hour' ${path}; $SDBOX journalctl -i ${path} -o cat -n 1`);
    expect(result).toEqual({ status: 0, stdout: `${COUNT - 21}\n`, stderr: "" });
  });

  test("a lost header costs nothing but the sequence ID", () => {
    expect(read(blanked(0, 4096), "PARITY=1")).toMatchObject({
      shown: numbers(0, COUNT).filter((n) => n % 2),
      stderr: expect.stringContaining("the header is lost"),
    });
  });

  test("--verify passes the file, and names each kind of fault", () => {
    const verdict = (bytes) => read(bytes, "--verify");
    const changed = (at) => Buffer.from(healthy).fill(healthy[at] ^ 8, at, at + 1);
    expect(verdict(healthy)).toMatchObject({ status: 0 });
    const faults = {
      "a value does not match its hash": healthy.indexOf("MESSAGE=300") + 9,
      "the header's object count": HEADER.objectCount,
      "the sequence number does not rise": offsets[8] + 16,
      "an entry refers to byte": offsets[50] + 64,
      "a list of entries leads here": healthy.readUInt32LE(HEADER.entryArrayOffset) + 24,
      "hash bucket": healthy.readUInt32LE(HEADER.dataTableOffset) + 8,
    };
    for (const [text, at] of Object.entries(faults))
      expect(verdict(changed(at))).toMatchObject({ status: 1, stderr: expect.stringContaining(text) });
  });
});

test("healthy files beside a ruined one are read whole", () => {
  const directory = scratchDirectory();
  writeJournal(["fine"], { path: `${directory}/good.journal` });
  writeFileSync(`${directory}/junk.journal`, "not a journal at all");
  expect(journalctl(["-D", directory, "-o", "cat"])).toEqual({
    status: 0,
    stdout: "fine\n",
    stderr: `Cannot read ${directory}/junk.journal: it is not a journal file\n`,
  });
});

test("a file that shrinks while it is read ends the output, not the process", () => {
  const path = writeJournal(
    numbers(0, 20_000).map((n) => `${n} ${"x".repeat(100)}`),
    { buckets: 30011 },
  );
  const script = `set -o pipefail; $SDBOX journalctl -i ${path} -o cat | { read -r; truncate -s 2M ${path}; cut -d' ' -f1; }`;
  const { status, stdout, stderr } = shell(script);
  const shown = stdout.trim().split("\n").map(Number);
  expect({ status, shown }).toEqual({ status: 0, shown: numbers(1, shown.length + 1) });
  expect(stderr).toContain(`${shown.length + 1} entries recovered by scanning, ${20_000 - shown.length - 1} lost`);
});

test("a message that imitates an entry is not taken for one", () => {
  const inner = new JournalWriter({ ...IDS, zstd: false });
  const offset = inner.append(entryOf({ bootId: id("f"), fields: ["MESSAGE=forged"] }, 0));
  const imitation = inner
    .contents()
    .subarray(offset, offset + 72)
    .toString("latin1")
    .replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(0xdc00 + byte.charCodeAt(0)));
  const path = writeJournal([`${imitation}`, "last", "cut"], { zstd: false });
  writeFileSync(path, readFileSync(path).subarray(0, -8));
  expect(journalctl(["-i", path, "--count-by=_BOOT_ID", "-n9"])).toMatchObject({
    stdout: `2 ${id("b")}\n`,
    stderr: expect.stringContaining("2 entries recovered"),
  });
});

test("seals that real journald made are checked", () => {
  const sealed = "testdata/journals/sealed";
  const key = readFileSync(`${sealed}/verification-key`, "utf8").trim();
  const verify = (path, ...args) => journalctl(["-i", path, "--verify", ...args]);
  expect(verify(`${sealed}/system.journal`, "--verify-key", key)).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("=> Sealed up to"),
  });
  expect(verify(`${sealed}/system.journal`)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("no --verify-key was given"),
  });

  // The hash that ties an entry's fields together is protected by nothing but the seal.
  const bytes = readFileSync(`${sealed}/system.journal`);
  bytes[bytes.readUInt32LE(bytes.readUInt32LE(HEADER.entryArrayOffset) + 24) + 56] ^= 1;
  const forged = `${scratchDirectory()}/system.journal`;
  writeFileSync(forged, bytes);
  expect(verify(forged, "--verify-key", key)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("a seal does not match"),
  });
});
