import { expect, test } from "bun:test";
import { outcomeOf, printOptionsFor, randomQuery, writeTangle } from "../../../testdata/journal-generator/tangle.ts";
import { Random, SEED } from "../../../testdata/rig/random.ts";
import { conduct } from "./conductor.ts";
import { assign, printerFor } from "./crew.ts";
import { takeOpenSlot } from "./ring.ts";
import { SliceWorker } from "./slices.ts";

const CASES = Number(process.env.SDBOX_CASES ?? 40);

test("whichever slices another thread prints, the output is that of one thread", async () => {
  let copied = 0;
  for (let seed = SEED * 100_000; seed < SEED * 100_000 + CASES; seed++) {
    const random = new Random(seed);
    const paths = writeTangle(random, 1000);
    for (let round = 0; round < 3; round++) {
      const query = randomQuery(random, {
        count: 1000,
        pattern: random.pick([undefined, undefined, "request|timeout"]),
      });
      const shared = await outcomeOf(paths, query, (printer) => {
        const job = { search: query.search, options: printOptionsFor(query.mode) };
        const plan = printer.printNext() && assign(printer.selection, job, 1);
        if (!plan) return;
        const { assignment, planner } = plan;
        const { ring } = assignment;
        // Stands in for the thread, at moments of the seed's choosing.
        const helper = new SliceWorker(() => printerFor(assignment), ring);
        const help = () => {
          for (
            let index = random.chance(0.3) ? takeOpenSlot(ring) : -1;
            index >= 0;
            index = random.chance(0.7) ? takeOpenSlot(ring) : -1
          )
            helper.fill(index);
        };
        const write = (bytes) => {
          copied++;
          printer.sink.copy(bytes);
          help();
        };
        conduct(printer, { planner, ring, output: { flushIfFull: help, write }, bytesPerEntry: 1e6 });
      });
      expect({ seed, round, ...shared }).toEqual({ seed, round, ...(await outcomeOf(paths, query)) });
    }
  }
  expect(copied).toBeGreaterThan(CASES * 5);
});
