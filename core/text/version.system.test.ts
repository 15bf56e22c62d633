import { expect, test } from "bun:test";
import fc from "fast-check";
import { reference } from "../../testdata/rig/reference.ts";
import { compareVersions } from "./version.ts";

const text = fc.string({ unit: fc.constantFrom(..."0019aZ~-^._"), maxLength: 4 });
const ORDER_BY_STATUS = { 0: 0, 11: 1, 12: -1 };

test("agrees with systemd-analyze compare-versions", () => {
  fc.assert(
    fc.property(text, text, text, (shared, left, right) => {
      const { status } = reference(["systemd-analyze", "compare-versions", "--", shared + left, shared + right]);
      expect(compareVersions(shared + left, shared + right)).toBe(ORDER_BY_STATUS[status]);
    }),
    { numRuns: 400 },
  );
});
