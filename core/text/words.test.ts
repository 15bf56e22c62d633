import { expect, test } from "bun:test";
import fc from "fast-check";
import { decodeBytes } from "../../native/bytes.ts";
import { firstWord, splitWords, unescapeC, WordError } from "./words.ts";

test.each([
  [` a  "b c"\td'e f'g ""`, {}, ["a", "b c", "de fg", ""]],
  ["a\\ b \\n", {}, ["a b", "n"]],
  ["a\\sb '\\x41\\101\\u00e9'", { escapes: "c" }, ["a b", "AAé"]],
  ['a\\ "b\\"', { escapes: "keep" }, ["a\\", "b\\"]],
  ['"a,b",,c d', { separators: ",", quotes: false }, ['"a', 'b"', "c d"]],
  ['a "b c\\', { relaxed: true }, ["a", "b c"]],
])("splits %j with %j", (text, options, words) => {
  expect(splitWords(text, options)).toEqual(words);
});

test("the rest starts at the next word and is untouched", () => {
  expect(firstWord(' a \t "b"  c')).toEqual({ word: "a", rest: '"b"  c' });
  expect(firstWord("  ")).toBeUndefined();
});

test.each(["\\q", "\\x4", "\\x00", "\\000", "\\400", "\\ud800", "\\U00110000", "a\\", "'a"])("refuses %j", (text) => {
  expect(() => splitWords(text, { escapes: "c" })).toThrow(WordError);
});

test("any bytes survive being escaped one by one", () => {
  fc.assert(
    fc.property(fc.uint8Array({ min: 1 }), (bytes) => {
      const escaped = [...bytes].map((byte) => `\\x${byte.toString(16).padStart(2, "0")}`).join("");
      expect(unescapeC(escaped)).toBe(decodeBytes(bytes));
    }),
  );
});

test("any words survive being quoted", () => {
  fc.assert(
    fc.property(fc.array(fc.string()), (words) => {
      const line = words.map((word) => `"${word.replace(/["\\]/g, "\\$&")}"`).join(" ");
      expect(splitWords(line, { escapes: "c" })).toEqual(words);
    }),
  );
});
