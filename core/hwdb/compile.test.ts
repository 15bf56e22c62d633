import { expect, test } from "bun:test";
import fc from "fast-check";
import { matchesPattern } from "../../native/libc/fnmatch.ts";
import { SEED } from "../../testdata/rig/random.ts";
import { HardwareDatabase } from "../udev/hwdb.ts";
import { compileDatabase } from "./compile.ts";
import { Records } from "./source.ts";

function compiled(texts) {
  const records = new Records();
  for (const [index, text] of texts.entries()) records.add(Buffer.from(text), { path: `/${index}` });
  return Buffer.concat(compileDatabase(records));
}

const compile = (texts) => new HardwareDatabase(compiled(texts), "test");
const remarksOn = (bytes) => new Records().add(bytes, { path: "test" });

test("a key gets each property from the last record that it fits", () => {
  const word = (units) => fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 4 });
  const record = fc.record({
    patterns: fc.array(word(["a", "b", "*", "?", "[ab]", "é"]), { minLength: 1, maxLength: 3 }),
    properties: fc.array(fc.tuple(fc.constantFrom("A", "B", "C"), fc.nat(99).map(String)), {
      minLength: 1,
      maxLength: 3,
    }),
  });
  const spelled = ({ patterns, properties }) =>
    [...patterns, ...properties.map((it) => ` ${it.join("=")}`), "\n"].join("\n");
  const check = (files, key) => {
    const fitting = files.flat().filter(({ patterns }) => patterns.some((pattern) => matchesPattern(pattern, key)));
    const found = compile(files.map((records) => records.map(spelled).join(""))).lookUp(key);
    expect(Object.fromEntries(found)).toEqual(Object.fromEntries(fitting.flatMap(({ properties }) => properties)));
  };
  fc.assert(fc.property(fc.array(fc.array(record), { maxLength: 3 }), word(["a", "b", "é"]), check), {
    seed: SEED,
    numRuns: 200,
  });
});

test("any text compiles to a database that can be searched", () => {
  const text = fc.string({
    unit: fc.constantFrom("a", "*", "[", " ", "=", "#", "\n", "\n", "\r", "\t", "\0"),
    maxLength: 40,
  });
  fc.assert(
    fc.property(text, text, (source, key) => compile([`##${source}`]).lookUp(key.replaceAll("\0", "")) instanceof Map),
    { seed: SEED, numRuns: 300 },
  );
});

test("each bad line is named", () => {
  const text = ` A=1\n\nlonely\n\na\n A\n =1\n B=2 # fine\nb\n\n${"c".repeat(2048)}\n C=1`;
  expect(remarksOn(Buffer.from(text)).faults.map(({ line }) => line)).toEqual([1, 3, 6, 7, 9, 11]);
  expect([...compile([text]).lookUp("a")]).toEqual([["B", "2"]]);
});

test("a line in Latin-1 is pointed out", () => {
  expect(remarksOn(Buffer.from("# é\na\n A=é\n", "latin1"))).toMatchObject({ faults: [], foreignLine: 3 });
});

test.each([
  ["a byte-order mark and CRLF", Buffer.from("\ufeffa\r\n A=é\r\n")],
  ["UTF-16", Buffer.from("\ufeffa\n A=é", "utf16le")],
])("a file with %s reads like a plain one", (_, bytes) => {
  expect(compiled([bytes])).toEqual(compiled(["a\n A=é\n"]));
});
