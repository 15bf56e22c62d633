// How time and memory grow: sdbox on more entries and more files, beside itself on the usual journal.

import { cachedJournal } from "../../testdata/journal-generator/bulk.ts";
import type { Benchmark } from "../../testdata/rig/benchmark.ts";
import { mustRun, SDBOX } from "../../testdata/rig/run.ts";

const USUAL = { count: 500_000, files: 2 };
const LARGER = [
  { count: 5_000_000, files: 20 },
  { count: 500_000, files: 1000 },
];

export default function* benchmarks(): Generator<Benchmark> {
  const command = (size: typeof USUAL, words: string): string[] => [
    SDBOX,
    "journalctl",
    "-D",
    cachedJournal(size),
    ...words.split(" "),
  ];
  for (const size of LARGER) {
    const check = (): void => {
      const counted = mustRun(command(size, "--count-by=_HOSTNAME -n +9999999"));
      if (counted !== `${size.count} server\n`) throw new Error(`Expected ${size.count} entries, not ${counted}`);
    };
    for (const words of ["-o json", "-o short", "--verify", "-n 10"]) {
      yield {
        name: `${size.count} in ${size.files} files: ${words}`,
        ours: command(size, words),
        others: { usual: command(USUAL, words) },
        check,
      };
    }
  }
}
