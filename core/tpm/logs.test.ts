import { expect, test } from "bun:test";
import fc from "fast-check";
import { Failure } from "../../native/failure.ts";
import { firmwareLog, stubEvents, userLog } from "../../testdata/tpm/boot.ts";
import { hash } from "./banks.ts";
import { parseFirmwareLog } from "./firmware-log.ts";
import { parseUserLog } from "./user-log.ts";

const summary = ({ pcr, digests, description }) => [pcr, digests.get("sha256"), description];

test("a firmware log gives back its events, also with filling after them", () => {
  const event = fc.record({ pcr: fc.nat(23), data: fc.uint8Array(), description: fc.string() });
  fc.assert(
    fc.property(fc.array(event), fc.nat(64), fc.constantFrom(0, 0xff), (events, length, filling) => {
      const bytes = Buffer.concat([firmwareLog(events), Buffer.alloc(length, filling)]);
      const expected = events.map(({ pcr, data, description }) => [pcr, hash("sha256", data), description]);
      expect(parseFirmwareLog(bytes, "log").map(summary)).toEqual(expected);
    }),
  );
});

test("a log without a Spec ID event has SHA-1 digests", () => {
  const bytes = Buffer.concat([Buffer.of(11, 0, 0, 0, 1, 0, 0, 0), Buffer.alloc(20, 7), Buffer.alloc(4)]);
  const digests = new Map([["sha1" as const, Buffer.alloc(20, 7)]]);
  expect(parseFirmwareLog(bytes, "log")).toEqual([{ pcr: 11, digests, description: "" }]);
});

test("a userspace log gives back its words, and skips records of NV indexes", () => {
  fc.assert(
    fc.property(fc.array(fc.string({ unit: "binary" })), (words) => {
      const bytes = Buffer.from(`\x1e{"nv_index":1,"digests":[]}\n${userLog(words)}`);
      const expected = words.map((word) => [11, hash("sha256", Buffer.from(word)), word]);
      expect(parseUserLog(bytes, "log").map(summary)).toEqual(expected);
    }),
  );
});

test.each([
  ["firmware", parseFirmwareLog, firmwareLog(stubEvents({ ".linux": "k", ".cmdline": "c" }))],
  ["userspace", parseUserLog, Buffer.from(userLog(["one", "two"]))],
])("a damaged %s log is read or refused by name", (_, parse, whole) => {
  const changes = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.nat(255)));
  fc.assert(
    fc.property(changes, fc.nat(whole.length), (edits, cut) => {
      const bytes = Buffer.from(whole);
      for (const [at, value] of edits) bytes[at] = value;
      try {
        parse(bytes.subarray(0, bytes.length - cut), "the-log");
      } catch (error) {
        expect(error).toBeInstanceOf(Failure);
        expect(String(error)).toContain("the-log");
      }
    }),
    { numRuns: 1000 },
  );
});
