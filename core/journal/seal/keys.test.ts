import { expect, test } from "bun:test";
import fc from "fast-check";
import { formatVerificationKey, parseVerificationKey } from "./keys.ts";

test("a verification key parses back", () => {
  const number = fc.bigInt({ min: 1n, max: 2n ** 32n });
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 12, maxLength: 12 }), number, number, (seed, epochs, interval) => {
      const key = { seed: Buffer.from(seed), start: epochs * interval, interval };
      const text = formatVerificationKey(key).toString();
      expect(text).toMatch(/^([\da-f]{6}-){3}[\da-f]{6}\//);
      expect([parseVerificationKey(text), parseVerificationKey(text.slice(1))]).toEqual([key, undefined]);
    }),
  );
});
