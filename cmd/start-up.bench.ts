import { writeFileSync } from "node:fs";
import type { Benchmark } from "../testdata/rig/benchmark.ts";
import { mustRun, SDBOX } from "../testdata/rig/run.ts";
import { scratchDirectory } from "../testdata/rig/scratch.ts";
import { TOOLS } from "./tools.ts";

export default function* benchmarks(): Generator<Benchmark> {
  const cwd = scratchDirectory();
  writeFileSync(`${cwd}/empty.ts`, "");
  mustRun([process.execPath, "build", "--compile", "--bytecode", "empty.ts"], { cwd });
  for (const args of [["--version"], ...TOOLS.map(({ name }) => [name, "--help"])]) {
    const ours = [SDBOX, ...args];
    yield {
      name: `sdbox ${args.join(" ")}`,
      ours,
      others: { "empty program": [`${cwd}/empty`] },
      check: () => void mustRun(ours),
      rounds: 200,
    };
  }
}
