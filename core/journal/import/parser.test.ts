import { expect, test } from "bun:test";
import fc from "fast-check";
import { decodeBytes, encodeBytes } from "../../../native/bytes.ts";
import { exportEntry } from "../../../testdata/journal-generator/export.ts";
import { entryOf, id } from "../../../testdata/journal-generator/small.ts";
import { SEED } from "../../../testdata/rig/random.ts";
import { ExportParser, MalformedExport, MOST_FIELDS } from "./parser.ts";

function parse(input, step = 65536) {
  const result = { entries: [], omissions: [] };
  const parser = new ExportParser((omission) => result.omissions.push(omission));
  const bytes = typeof input === "string" ? encodeBytes(input) : input;
  try {
    while (parser.fill((into) => bytes.subarray(parser.bytesRead, parser.bytesRead + step).copy(into)) > 0) {
      while (parser.next()) {
        const { sink, bounds, count } = parser.fields;
        const fields = Array.from({ length: count }, (_, i) =>
          decodeBytes(sink.bytes, bounds[2 * i], bounds[2 * i + 1]),
        );
        const { realtime, monotonic, bootId } = parser.stamp;
        result.entries.push({ realtime, monotonic, bootId, fields });
      }
    }
    parser.finish();
  } catch (error) {
    if (!(error instanceof MalformedExport)) throw error;
    Object.assign(result, { offset: error.offset, reason: error.message });
  }
  return result;
}

const value = fc.uint8Array({ maxLength: 30 }).map((bytes) => decodeBytes(bytes));
const field = fc.tuple(fc.constantFrom("A", "_B1", "MESSAGE", "N".repeat(64)), value).map((parts) => parts.join("="));
const entries = fc
  .array(fc.array(field, { maxLength: 4 }), { minLength: 1, maxLength: 4 })
  .map((all) => all.map(entryOf));
const asParsed = ({ seqnum: _, fields, ...stamp }) => ({ ...stamp, fields: [`_BOOT_ID=${stamp.bootId}`, ...fields] });

test("an input that is cut anywhere, and read in any steps, gives its whole entries", () => {
  const check = (given, isBinary, step, lost) => {
    const pieces = given.map((entry) => exportEntry(entry, () => isBinary));
    const size = Math.max(0, Buffer.concat(pieces).length - lost);
    const ends = pieces
      .map((_, index) => Buffer.concat(pieces.slice(0, index + 1)).length)
      .filter((end) => end <= size);
    const { entries: found, offset, omissions } = parse(Buffer.concat(pieces, size), step);
    expect(found).toEqual(given.slice(0, ends.length).map(asParsed));
    const kept = ends.at(-1) ?? 0;
    expect([offset, omissions]).toEqual([kept === size ? undefined : kept, []]);
  };
  const lost = fc.oneof(fc.constant(0), fc.nat(300));
  fc.assert(fc.property(entries, fc.boolean(), fc.integer({ min: 1, max: 200 }), lost, check), {
    seed: SEED,
    numRuns: 300,
  });
});

test("changed bytes give the same answer in any steps, and only valid names", () => {
  const changes = fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 10, 13, 48, 61, 95, 97, 255)), { maxLength: 4 });
  const check = (given, changed) => {
    const bytes = Buffer.concat(given.map((entry) => exportEntry(entry)));
    for (const [at, byte] of changed) bytes[at % bytes.length] = byte;
    const whole = parse(bytes);
    expect(parse(bytes, 7)).toEqual(whole);
    for (const found of whole.entries.flatMap(({ fields }) => fields)) expect(found).toMatch(/^[A-Z_][A-Z\d_]{0,63}=/);
  };
  fc.assert(fc.property(entries, changes, check), { seed: SEED, numRuns: 300 });
});

const GOOD = `__REALTIME_TIMESTAMP=7\n_BOOT_ID=${id("b")}\nA=1\n\n`;

test.each([
  ["__REALTIME_TIMESTAMP=0\n", 21, "not a time"],
  [`__MONOTONIC_TIMESTAMP=${2n ** 55n}\n`, 22, "not a time"],
  ["__REALTIME_TIMESTAMP=7\r\n", 21, "CRLF"],
  ["_BOOT_ID=\n", 9, "not a boot ID"],
  ["A\n\0\0\0\0\x01\0\0\0", 0, "above the limit, 768M"],
  ["A\n\x01\0\0\0\0\0\0\0xy\n", 11, "no newline"],
  ["A=1\n", 0, "without the empty line"],
])("%j is refused at its byte", (text, at, reason) => {
  expect(parse(GOOD + text)).toMatchObject({
    entries: [{}],
    offset: GOOD.length + at,
    reason: expect.stringContaining(reason),
  });
});

test("the number of fields is limited", () => {
  expect(parse(`${GOOD}${"A=1\n".repeat(MOST_FIELDS)}\n`).entries).toHaveLength(2);
  expect(parse(`${GOOD}${"A=1\n".repeat(MOST_FIELDS + 1)}\n`).reason).toContain("more fields than the limit");
});

test("what cannot be stored is named", () => {
  const { entries: found, omissions } = parse(`A=0\n\n${GOOD}a=1\n__X=1\n__CURSOR=c\nB=2\n\n`);
  expect(found.map(({ fields, realtime }) => [fields.at(-1), realtime])).toEqual([
    ["A=1", 7],
    ["B=2", 7],
  ]);
  expect(omissions.map(({ what, offset }) => `${what} ${offset}`)).toEqual(["entry 0", "line 75", "line 79"]);
});
