import { expect, test } from "bun:test";
import fc from "fast-check";
import { compareVersions } from "./version.ts";

const version = fc.string({ unit: fc.constantFrom(..."0019aZ~-^._+é"), maxLength: 8 });

test("orders pre-releases, releases, patches and point releases", () => {
  const ascending = ["~", "", "a", "6.9", "6.10~rc1", "6.10", "6.10-1", "6.10^p1", "6.10.1", "6.10a", "7"];
  expect(ascending.toReversed().sort(compareVersions)).toEqual(ascending);
});

test("numbers have no size limit, and leading zeros and stray characters do not count", () => {
  expect(compareVersions("18446744073709551617", "18446744073709551616")).toBe(1);
  expect(compareVersions("1.007_", "+1.7")).toBe(0);
});

test("is a total order", () => {
  fc.assert(
    fc.property(version, version, version, (...three) => {
      const [low, middle, high] = three.sort(compareVersions);
      expect(compareVersions(low, low)).toBe(0);
      expect(compareVersions(low, middle) + compareVersions(middle, low)).toBe(0);
      expect(compareVersions(low, high)).toBeLessThanOrEqual(0);
    }),
  );
});
