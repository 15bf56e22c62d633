import { expect, test } from "bun:test";
import { fuzzReader } from "../../testdata/journal-generator/fuzz.ts";

test("no mutation of a journal crashes or hangs the reader, and most entries survive", () => {
  const cases = 1000;
  const { damaged, entries } = fuzzReader(cases);
  expect(damaged).toBeGreaterThan(cases / 4);
  expect(entries).toBeGreaterThan(cases * 5);
});
