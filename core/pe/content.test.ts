import { expect, test } from "bun:test";
import fc from "fast-check";
import { O_RDONLY } from "../../native/libc/abi.ts";
import { open } from "../../native/libc/mod.ts";
import { Random, SEED } from "../../testdata/rig/random.ts";
import { fileWith } from "../../testdata/tpm/files.ts";
import { bytesOf, slice, wholeFile, zeros } from "./content.ts";

test("a slice of buffers, files and zeros is that of their bytes", () => {
  const stored = new Random().bytes(50);
  using file = open(fileWith(stored), O_RDONLY);
  const piece = fc.oneof(
    fc.uint8Array().map((bytes) => [[Buffer.from(bytes)], bytes]),
    fc.nat(20).map((count) => [zeros(count), Buffer.alloc(count)]),
    fc.nat(60).map((start) => [slice(wholeFile(file), start), stored.subarray(start)]),
  );
  const property = fc.property(fc.array(piece), fc.nat(100), fc.nat(200), (pieces, start, end) => {
    const expected = Buffer.concat(pieces.map(([, bytes]) => bytes)).subarray(start, end);
    expect(
      bytesOf(
        slice(
          pieces.flatMap(([content]) => content),
          start,
          end,
        ),
      ),
    ).toEqual(expected);
  });
  fc.assert(property, { seed: SEED });
});
