// `npm run bench [-- FILTER...]`: runs each *.bench.ts whose path fits. Its default export yields the benchmarks.

import { join } from "node:path";
import { type Benchmark, runBenchmark } from "./benchmark.ts";
import { installHostPackages } from "./debian.ts";
import { PROJECT, projectFiles } from "./run.ts";
import { removeScratch } from "./scratch.ts";

installHostPackages();
console.log(`${"Work".padEnd(44)} ${"Ratio".padStart(7)} ${"Memory".padStart(7)}   Best wall time`);
try {
  for (const file of projectFiles(".bench.ts", process.argv.slice(2))) {
    const benchmarks: () => Iterable<Benchmark> | Promise<Benchmark[]> = (await import(join(PROJECT, file))).default;
    for (const benchmark of await benchmarks()) await runBenchmark(benchmark);
  }
} finally {
  removeScratch();
}
