import { expect, test } from "bun:test";
import fc from "fast-check";
import { unpack } from "./compression.ts";
import { COMPRESSED } from "./format.ts";

test("zstd unpacks whatever was packed, but only one whole frame", () => {
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 1 }), fc.constantFrom(1, 50, 5000), (piece, times) => {
      const bytes = Buffer.concat(Array(times).fill(piece));
      const packed = Bun.zstdCompressSync(bytes);
      expect(bytes.equals(unpack(COMPRESSED.zstd, packed))).toBe(true);
      for (const bad of [packed.subarray(0, -1), Buffer.concat([packed, packed])])
        expect(unpack(COMPRESSED.zstd, bad)).toBe("malformed");
    }),
  );
});

test("a field that would unpack past the limit is refused before any of it is", () => {
  const blocks = 8192;
  const header = Buffer.from("28b52ffda000000040", "hex");
  const run = (isLast) => Buffer.of(2 | Number(isLast), 0, 0x10, 0x41);
  expect(
    unpack(
      COMPRESSED.zstd,
      Buffer.concat([header, ...Array.from({ length: blocks }, (_, index) => run(index === blocks - 1))]),
    ),
  ).toBe("too large");
});

test("LZ4 copies overlapping matches, and any bytes give the stated size or nothing", () => {
  const lz4 = (size, block) => unpack(COMPRESSED.lz4, Buffer.concat([Buffer.of(size, 0, 0, 0, 0, 0, 0, 0), block]));
  expect(lz4(9, Buffer.from("226162020010" + "21", "hex")).toString()).toBe("abababab!");
  fc.assert(
    fc.property(fc.nat(40), fc.uint8Array({ max: 40 }), (size, block) => {
      const result = lz4(size, block);
      return result === "malformed" || result.length === size;
    }),
    { numRuns: 2000 },
  );
});
