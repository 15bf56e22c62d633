import { expect, test } from "bun:test";
import fc from "fast-check";
import { parseInteger } from "../text/integer.ts";
import { compareAmount, satisfiesAll } from "./compare.ts";
import { holdTogether, parseCondition } from "./mod.ts";

const ORDERS = {
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  "==": (a, b) => a === b,
  "<>": (a, b) => a !== b,
  "=": (a, b) => a === b,
  "!=": (a, b) => a !== b,
  ">=": (a, b) => a >= b,
  ">": (a, b) => a > b,
};

test("amounts and versions compare as numbers do", () => {
  fc.assert(
    fc.property(
      fc.nat(20),
      fc.constantFrom(...Object.keys(ORDERS)),
      fc.constantFrom("", " "),
      fc.nat(20),
      (a, sign, gap, b) => {
        const text = `${sign}${gap}${b}`;
        const expected = ORDERS[sign](a, b);
        expect([compareAmount(a, { text, parse: parseInteger }), satisfiesAll(String(a), text)]).toEqual([
          expected,
          expected,
        ]);
      },
    ),
  );
});

test("a list holds if all plain conditions do, and one of those with a bar", () => {
  const entry = fc.record({ bar: fc.constantFrom("", "|"), not: fc.constantFrom("", "!"), exists: fc.boolean() });
  fc.assert(
    fc.property(fc.array(entry, { maxLength: 5 }), (entries) => {
      const texts = entries.map(({ bar, not, exists }) => `${bar}${not}${exists ? "/" : "/dev/null/none"}`);
      const conditions = texts.map((text) => parseCondition("PathExists", { text, expand: String }));
      const results = (mark) => entries.filter(({ bar }) => bar === mark).map(({ not, exists }) => exists === !not);
      const expected = results("").every(Boolean) && (results("|").length === 0 || results("|").some(Boolean));
      expect(holdTogether(conditions, () => {})).toBe(expected);
    }),
  );
});
