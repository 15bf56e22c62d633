import { expect, test } from "bun:test";
import fc from "fast-check";
import { formatUuid, parseId128 } from "./id128.ts";
import { parseInteger } from "./integer.ts";
import { formatBytes, parseBytes } from "./size.ts";

test("an integer parses from each base, and only within its range", () => {
  fc.assert(
    fc.property(
      fc.nat(),
      fc.constantFrom(["", 10], ["0x", 16], ["0", 8], ["0o", 8], ["0b", 2], ["+", 10]),
      (value, [prefix, base]) => {
        expect(parseInteger(prefix + value.toString(base))).toBe(value);
        expect(parseInteger(`${value}`, { max: value - 1 })).toBeUndefined();
      },
    ),
  );
  for (const text of ["", "-1", "1 ", "08", "1e3", "0x", "1.0"]) expect(parseInteger(text)).toBeUndefined();
});

test("a size that is shown parses to just under itself", () => {
  fc.assert(
    fc.property(fc.maxSafeNat(), (size) => {
      expect(parseBytes(formatBytes(size))).toBeWithin(size * 0.9, size + 1);
    }),
  );
  expect(["1G 200M", "1.5K", "7"].map(parseBytes)).toEqual([2 ** 30 + 200 * 2 ** 20, 1536, 7]);
  for (const text of ["", "1M 1G", "-1", "1k", "16E", "1 1"]) expect(parseBytes(text)).toBeUndefined();
});

test("an ID parses plain or dashed, in either case", () => {
  fc.assert(
    fc.property(fc.stringMatching(/^[0-9a-f]{32}$/), (id) => {
      expect([id.toUpperCase(), formatUuid(id), id.slice(1)].map(parseId128)).toEqual([id, id, undefined]);
    }),
  );
});
