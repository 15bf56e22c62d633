import { expect, test } from "bun:test";
import fc from "fast-check";
import { parseLines, parsePriorities, parseRunChoice } from "./values.ts";

test("a boot is an ID, an offset or both", () => {
  fc.assert(
    fc.property(fc.stringMatching(/^[a-f][\da-f]{31}$/), fc.integer(), (id, offset) => {
      expect(parseRunChoice(`${id}${offset < 0 ? "" : "+"}${offset}`)).toEqual({ id, offset });
      expect([`${offset}`, id, `${id}1`].map(parseRunChoice)).toEqual([
        { id: undefined, offset },
        { id, offset: 0 },
        undefined,
      ]);
    }),
  );
});

test("lines count from either end, and priorities run either way", () => {
  fc.assert(
    fc.property(fc.nat(), fc.nat(7), fc.nat(7), (count, a, b) => {
      expect([`${count}`, `+${count}`, `-${count + 1}`].map(parseLines)).toEqual([
        { count, fromStart: false },
        { count, fromStart: true },
        undefined,
      ]);
      expect(parsePriorities(`${a}..${b}`)).toEqual(parsePriorities(`${Math.max(a, b)}`).slice(Math.min(a, b)));
    }),
  );
});
