import { expect, test } from "bun:test";
import fc from "fast-check";
import { SEED } from "../../../testdata/rig/random.ts";
import { isSameBytes, viewOf } from "./bytes.ts";

test("bytes are compared exactly, also where they spell a zero or a NaN", () => {
  const words = fc.array(fc.constantFrom("0000000000000000", "0000000000000080", "ffffffffffffffff", "41", "00"));
  const check = (parts, place, bit) => {
    const a = Buffer.from(parts.join(""), "hex");
    const b = Buffer.from(a);
    expect(isSameBytes(viewOf(a), 0, viewOf(b), 0, a.length)).toBe(true);
    if (a.length > 0) b[place % a.length] ^= bit;
    expect(isSameBytes(viewOf(a), 0, viewOf(b), 0, a.length)).toBe(a.length === 0);
  };
  fc.assert(fc.property(words, fc.nat(), fc.constantFrom(1, 0x80), check), { seed: SEED, numRuns: 1000 });
});
