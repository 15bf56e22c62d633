import { expect, test } from "bun:test";
import fc from "fast-check";
import { Failure } from "../../native/failure.ts";
import { SEED } from "../../testdata/rig/random.ts";
import { parseIni } from "./config.ts";

const word = fc.stringMatching(/^[a-z][a-z#=;:[\]]{0,6}$/);

test("values come back whatever the blanks, comments and continuation lines", () => {
  const values = fc.array(fc.array(word, { minLength: 1, maxLength: 3 }), { maxLength: 5 });
  const property = fc.property(
    values,
    fc.constantFrom("", " ", "\t"),
    fc.constantFrom("", " # note"),
    (values, blank, comment) => {
      const lines = values.flatMap(([first, ...rest], index) => [
        `${blank}K${index}${blank}=${blank}${first}${comment}`,
        ...rest.map((more) => `${blank} ${more}${comment}`),
        comment,
      ]);
      expect(parseIni([`[S]${comment}`, ...lines], "f").map(({ value }) => value.split("\n"))).toEqual(values);
    },
  );
  fc.assert(property, { seed: SEED });
});

test("any lines are read, or refused with their number", () => {
  const property = fc.property(fc.array(fc.stringMatching(/^[ a#=[\]]{0,6}$/)), (lines) => {
    try {
      for (const { key, line } of parseIni(lines, "f")) expect(lines[line - 1]).toContain(key);
    } catch (error) {
      expect(error).toBeInstanceOf(Failure);
      expect(error.message).toMatch(/^f:\d+: expected/);
    }
  });
  fc.assert(property, { seed: SEED });
});
