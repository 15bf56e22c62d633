import { expect, test } from "bun:test";
import fc from "fast-check";
import { unpack } from "./compression.ts";
import { Span } from "./file.ts";
import { COMPRESSED } from "./format.ts";
import { digest, digestBucket, jenkinsHash, sipHasher } from "./hash.ts";

function hashOf(hash, bytes) {
  hash(Span.of(bytes).view, 0, bytes.length);
  return Buffer.from(digest.buffer).readBigUInt64LE();
}

test("the hashes give their authors' published values", () => {
  const counting = (length) => Buffer.from(Array.from({ length }, (_, index) => index));
  expect(hashOf(sipHasher(counting(16)), counting(15))).toBe(0xa129ca6149be45e5n);
  expect(hashOf(sipHasher(counting(16)), counting(0))).toBe(0x726fdb47dd0e0e31n);
  expect(hashOf(jenkinsHash, Buffer.from("Four score and seven years ago"))).toBe(0x17770551ce7226e6n);
});

test("a bucket is the hash modulo the table's size", () => {
  fc.assert(
    fc.property(
      fc.uint8Array(),
      fc.integer({ min: 1, max: 2 ** 31 - 1 }),
      (bytes, buckets) => Number(hashOf(jenkinsHash, Buffer.from(bytes)) % BigInt(buckets)) === digestBucket(buckets),
    ),
  );
});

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
