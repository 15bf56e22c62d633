import { expect, test } from "bun:test";
import fc from "fast-check";
import { digest, digestBucket, jenkinsHash, sipHasher } from "./table-hashes.ts";

function hashOf(hash, bytes) {
  hash(new DataView(bytes.buffer, bytes.byteOffset), 0, bytes.length);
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
