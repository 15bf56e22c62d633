import { expect, test } from "bun:test";
import { outcomeOf, randomQuery, writeTangle } from "../../../testdata/journal-generator/tangle.ts";
import { Random, SEED } from "../../../testdata/rig/random.ts";

const CASES = Number(process.env.SDBOX_CASES ?? 40);

test("reading a leading file past the merge gives what merging every entry gives", async () => {
  for (let seed = SEED * 100_000; seed < SEED * 100_000 + CASES; seed++) {
    const random = new Random(seed);
    const paths = writeTangle(random, 1000);
    for (let round = 0; round < 3; round++) {
      const query = randomQuery(random, { count: 1000, pattern: undefined });
      const merged = await outcomeOf(paths, query, ({ selection, printNext }) => {
        // Asking which file leads ends any streak.
        while (printNext()) selection.reader.leadingStream();
      });
      expect({ seed, round, ...(await outcomeOf(paths, query)) }).toEqual({ seed, round, ...merged });
    }
  }
});
