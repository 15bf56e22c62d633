import { expect, test } from "bun:test";
import { readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { decodeBytes, encodeBytes } from "../../../native/bytes.ts";
import { Random, SEED } from "../../../testdata/rig/random.ts";
import { scratchDirectory } from "../../../testdata/rig/scratch.ts";
import { unpack } from "../file/compression.ts";
import { Entry, SEQNUM } from "../file/entry.ts";
import { ChainedList } from "../file/entry-list.ts";
import { COMPRESSED, HEADER } from "../file/format.ts";
import { openJournal, openPath } from "../sources/open.ts";
import { verifyFile } from "../verify/mod.ts";
import { Fields } from "./fields.ts";
import { pack } from "./pack.ts";
import { RotatingJournal } from "./rotating.ts";
import { Sequence } from "./sequence.ts";
import { NewStamp } from "./stamp.ts";

const machineId = "a".repeat(32);
const FORMAT = { compact: true, keyedHash: true, compression: "zstd", threshold: 512 };

function start(path, options = {}) {
  return new RotatingJournal(path, {
    machineId,
    sequence: new Sequence(),
    maxFileSize: 2 ** 24,
    format: FORMAT,
    ...options,
  });
}

function stampAt(time) {
  const stamp = new NewStamp();
  stamp.setBootId("b".repeat(32));
  stamp.setRealtime(1e15 + time);
  stamp.setMonotonic(time);
  return stamp;
}

/** Verifies the file, and returns its entries. */
function read(path) {
  using file = openJournal(openPath(path));
  verifyFile(file);
  const list = ChainedList.ofFile(file);
  const entry = new Entry(file);
  return Array.from({ length: list.length }, (_, index) => {
    entry.load(list.at(index));
    const fields = Array.from({ length: entry.itemCount }, (_, i) =>
      decodeBytes(file.payload(entry.item(i)).contents()),
    );
    return { seqnum: entry.number(SEQNUM), fields: fields.sort() };
  });
}

const readAll = (directory) =>
  readdirSync(directory)
    .flatMap((name) => read(`${directory}/${name}`))
    .sort((a, b) => a.seqnum - b.seqnum);

test.each([
  FORMAT,
  { ...FORMAT, compact: false, compression: "lz4" },
  { ...FORMAT, keyedHash: false, compression: undefined },
])("entries survive flushes, reopening and rotation in %j", (format) => {
  const random = new Random();
  const directory = scratchDirectory();
  const options = { format, maxFileSize: 2 ** 19 };
  const clients = ["a", "b", "c"].map((name) => [`_COMM=${name}`, "_HOSTNAME=h"]);
  const groups = clients.map((fields) => Fields.of(...fields));
  const expected = [];
  let journal = start(`${directory}/x.journal`, options);
  for (let seqnum = 1, client = 0; seqnum <= 4000; seqnum++) {
    if (random.chance(0.3)) client = random.below(3);
    const own = Array.from({ length: random.chance(0.01) ? 70 : random.below(4) }, () =>
      random.pick([
        `A=${random.below(5)}`,
        `N${random.below(40)}=${random.hex(2)}`,
        "B=",
        `LONG=${random.hex(1).repeat(900)}\udcff`,
      ]),
    );
    journal.append(stampAt(seqnum), [Fields.of(...own), groups[client]]);
    expected.push({ seqnum, fields: [...new Set([...own, ...clients[client]])].sort() });
    if (random.chance(0.05)) journal.flush();
    if (random.chance(0.001)) {
      journal.close();
      journal = start(`${directory}/x.journal`, options);
    }
  }
  journal.close();
  expect(readAll(directory)).toEqual(expected);
  const names = readdirSync(directory).filter((name) => name !== "x.journal");
  expect(names.length).toBeGreaterThan(0);
  for (const name of names) {
    expect(name).toMatch(/^x@[\da-f]{32}-[\da-f]{16}-[\da-f]{16}\.journal$/);
    expect(statSync(`${directory}/${name}`).size).toBeLessThanOrEqual(2 ** 19);
  }
});

test("a value that left the cache is found in the file", () => {
  const path = `${scratchDirectory()}/x.journal`;
  const journal = start(path, { maxFileSize: 2 ** 25 });
  const shared = Fields.of("A=1");
  for (let index = 0; index < 36000; index++) journal.append(stampAt(index), [Fields.of(`B=${index % 18000}`), shared]);
  journal.close();
  using file = openJournal(openPath(path));
  verifyFile(file);
  expect([file.header.number("entryCount"), file.header.number("dataCount")]).toEqual([36000, 18001]);
});

test("the state is offline only while all is on the disk", () => {
  const path = `${scratchDirectory()}/x.journal`;
  using journal = start(path);
  const state = () => readFileSync(path)[HEADER.state];
  journal.append(stampAt(1), [Fields.of("A=1")]);
  expect([state(), read(path).length]).toEqual([1, 0]);
  journal.sync();
  expect([state(), read(path).length, journal.isDirty]).toEqual([0, 1, false]);
  journal.append(stampAt(2), [Fields.of("A=1")]);
  expect([state(), journal.isDirty]).toEqual([1, true]);
});

test("files that share a sequence show their entries in its order", () => {
  const directory = scratchDirectory();
  const sequence = new Sequence();
  using system = start(`${directory}/system.journal`, { sequence });
  using user = start(`${directory}/user.journal`, { sequence });
  const fields = [Fields.of("A=1")];
  for (const [index, journal] of [system, user, system].entries()) journal.append(stampAt(index), fields);
  system.flush();
  expect(readAll(directory).map(({ seqnum }) => seqnum)).toEqual([1, 2, 3]);
});

const patch = (offset, value) => (path) => writeFileSync(path, readFileSync(path).fill(value, offset, offset + 1));

test.each([
  ["it was not closed cleanly", patch(HEADER.state, 1)],
  ["it belongs to another machine", patch(HEADER.machineId, 0)],
  ["it is sealed", patch(HEADER.compatibleFlags, 3)],
  ["it is from the future", patch(HEADER.tailRealtime + 6, 0x7f)],
  ["it is not a journal file", patch(0, 0)],
  ["the header's counts", patch(HEADER.objectCount, 99)],
  ["does not have the size", (path) => truncateSync(path, 9000)],
])("a file is set aside untouched because %s", (reason, spoil) => {
  const path = `${scratchDirectory()}/x.journal`;
  const first = start(path);
  first.append(stampAt(1), [Fields.of("A=1")]);
  first.close();
  spoil(path);
  const before = readFileSync(path);
  const rotations = [];
  start(path, { ordered: true, onRotate: (rotation) => rotations.push(rotation) }).close();
  expect(rotations).toEqual([
    {
      path: expect.stringMatching(/x@[\da-f]{16}-[\da-f]{16}\.journal~$/),
      reason: expect.stringContaining(reason),
      isSetAside: true,
    },
  ]);
  expect(readFileSync(rotations[0].path).equals(before)).toBe(true);
  expect(read(path)).toEqual([]);
});

test.each([rmSync, truncateSync])("writing goes on in a new file after %p", (spoil) => {
  const path = `${scratchDirectory()}/x.journal`;
  using journal = start(path);
  journal.append(stampAt(1), [Fields.of("A=1")]);
  journal.flush();
  spoil(path);
  journal.append(stampAt(2), [Fields.of("A=1")]);
  journal.flush();
  expect(read(path)).toEqual([{ seqnum: 2, fields: ["A=1"] }]);
});

test("a writer whose file was set aside leaves the new one alone", () => {
  const directory = scratchDirectory();
  const first = start(`${directory}/x.journal`);
  first.append(stampAt(1), [Fields.of("A=1")]);
  const second = start(`${directory}/x.journal`);
  second.append(stampAt(2), [Fields.of("A=2")]);
  second.close();
  first.rotate();
  first.close();
  expect(
    readAll(directory)
      .flatMap(({ fields }) => fields)
      .sort(),
  ).toEqual(["A=1", "A=2"]);
});

test("a clock that goes back starts a new file", () => {
  const directory = scratchDirectory();
  const journal = start(`${directory}/x.journal`, { ordered: true });
  for (const time of [5, 5, 4]) journal.append(stampAt(time), [Fields.of("A=1")]);
  journal.close();
  expect([readdirSync(directory).length, readAll(directory).length]).toEqual([2, 3]);
});

test.each(["lz4", "zstd"])("%s gives back what was packed", (method) => {
  const pieces = fc.array(fc.tuple(fc.string({ maxLength: 30 }), fc.nat(90)), { minLength: 1, maxLength: 20 });
  const isKept = (parts) => {
    const plain = encodeBytes(`${"A".repeat(99)}=${parts.map(([text, times]) => text.repeat(times)).join("")}`);
    const packed = pack(method, plain);
    return packed !== undefined && plain.equals(unpack(COMPRESSED[method], Buffer.from(packed)));
  };
  fc.assert(fc.property(pieces, isKept), { seed: SEED });
});
