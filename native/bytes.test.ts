import { expect, test } from "bun:test";
import fc from "fast-check";
import { compareBytes, decodeBytes, encodeBytes } from "./bytes.ts";

const pieces = fc.oneof(fc.uint8Array({ maxLength: 4 }), fc.string({ unit: "binary", maxLength: 3 }).map(Buffer.from));
const bytes = fc.array(pieces).map((parts) => Buffer.concat(parts));

test("any bytes survive being a string", () => {
  fc.assert(
    fc.property(bytes, (original) => encodeBytes(decodeBytes(original)).equals(original)),
    { numRuns: 1000 },
  );
});

test("valid UTF-8 is itself, and other bytes are single surrogates", () => {
  expect(decodeBytes(Buffer.from("é\ufffd😀"))).toBe("é\ufffd😀");
  expect(decodeBytes(Buffer.of(0x61, 0xff, 0xed, 0xa0, 0x80))).toBe("a\udcff\udced\udca0\udc80");
});

test("strings order as their bytes do", () => {
  fc.assert(
    fc.property(
      bytes,
      bytes,
      (a, b) => Math.sign(compareBytes(decodeBytes(a), decodeBytes(b))) === Buffer.compare(a, b),
    ),
    { numRuns: 1000 },
  );
});
