import { expect, test } from "bun:test";
import fc from "fast-check";
import { Failure } from "../../native/failure.ts";
import { HardwareDatabase } from "./hwdb.ts";

/** The patterns "a" and "a*", which set A=1 and A=2 on lines 9 and 3. */
function smallDatabase() {
  const words = [0, 257, 0, 80, 24, 16, 32, 80, 0, 0];
  const [root, star, strings] = [[0, 1, 1, 42, 152], [0, 0, 1], "a\0 A\x001\x002\0"];
  const base = 208;
  root[0] = base;
  const numbers = [...words, ...root, base + 2, base + 5, 0, 9, ...star, base + 2, base + 7, 0, 3];
  const bytes = Buffer.concat([Buffer.from(BigUint64Array.from(numbers, BigInt).buffer), Buffer.from(strings)]);
  bytes.write("KSLPHHRH");
  bytes.writeUInt32LE(bytes.length, 16);
  return bytes;
}

test("of several patterns that fit, the later line wins", () => {
  const database = new HardwareDatabase(smallDatabase(), "test");
  expect(["a", "ab", "b"].map((key) => database.lookUp(key).get("A"))).toEqual(["1", "2", undefined]);
});

test("a damaged file gives an answer or a clear failure", () => {
  const change = fc.tuple(fc.nat(smallDatabase().length - 1), fc.constantFrom(0, 1, 42, 80, 152, 200, 255));
  fc.assert(
    fc.property(fc.array(change, { maxLength: 4 }), (changes) => {
      const bytes = smallDatabase();
      for (const [at, value] of changes) bytes[at] = value;
      try {
        expect(new HardwareDatabase(bytes, "test").lookUp("ab")).toBeInstanceOf(Map);
      } catch (error) {
        expect(error).toBeInstanceOf(Failure);
      }
    }),
    { numRuns: 2000 },
  );
});
