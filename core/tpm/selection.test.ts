import { expect, test } from "bun:test";
import fc from "fast-check";
import { BANKS, hash } from "./banks.ts";
import { parsePcrSelection } from "./selection.ts";

test("any selection comes back as it was written", () => {
  const entry = fc.tuple(fc.nat(23), fc.constantFrom(...BANKS), fc.nat(2)).map(([pcr, bank, parts]) => {
    const value = hash(bank, Buffer.of(pcr));
    return [
      [`${pcr}`, { pcr }],
      [`${pcr}:${bank}`, { pcr, bank }],
      [`${pcr}:${bank}=${value.toString("hex")}`, { pcr, bank, value }],
    ][parts];
  });
  fc.assert(
    fc.property(fc.array(entry), fc.constantFrom("+", ","), (entries, separator) => {
      expect(parsePcrSelection(entries.map(([text]) => text).join(separator))).toEqual(
        entries.map(([, parsed]) => parsed),
      );
    }),
  );
});

test.each(["24", "x", "7:md5", "7:sha256=00", "7=00", "7:"])("%s is refused", (text) => {
  expect(parsePcrSelection(text)).toBeUndefined();
});
