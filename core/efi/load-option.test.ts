import { expect, test } from "bun:test";
import fc from "fast-check";
import { encodeLoadOption, parseLoadOption } from "./load-option.ts";

const partition = fc.record({
  uuid: fc.uuid(),
  number: fc.nat(),
  start: fc.bigInt(0n, 2n ** 63n),
  size: fc.bigInt(0n, 2n ** 63n),
});
const option = fc.record({ title: fc.string({ unit: "grapheme" }), partition, path: fc.stringMatching(/^\/[\w./]*$/) });

test("an option survives a round trip", () => {
  fc.assert(
    fc.property(option, (given) => {
      const { title, path, partition } = given;
      expect(parseLoadOption(encodeLoadOption(given))).toEqual({
        title,
        path,
        isActive: true,
        partitionUuid: partition.uuid,
      });
    }),
  );
});

test("a cut option is refused, and a damaged one never throws", () => {
  fc.assert(
    fc.property(option, fc.nat(), fc.nat(255), (given, position, byte) => {
      const value = encodeLoadOption(given);
      expect(parseLoadOption(value.subarray(0, position % value.length))).toBeUndefined();
      value[position % value.length] = byte;
      expect(() => parseLoadOption(value)).not.toThrow();
    }),
    { numRuns: 1000 },
  );
});
