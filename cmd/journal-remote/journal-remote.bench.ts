import { mkdirSync, rmSync } from "node:fs";
import { cachedJournal } from "../../testdata/journal-generator/bulk.ts";
import { cachedExport } from "../../testdata/journal-generator/export.ts";
import type { Benchmark } from "../../testdata/rig/benchmark.ts";
import { referenceCommand } from "../../testdata/rig/reference.ts";
import { mustRun, SDBOX } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const TOOL = "systemd-journal-remote";
const COUNT = 200_000;

export default function* benchmarks(): Generator<Benchmark> {
  const directory = `${scratchDirectory()}/out`;
  const output = `${directory}/x.journal`;
  const real = referenceCommand("journalctl").join(" ");

  function prepare(): void {
    rmSync(directory, { recursive: true, force: true });
    mkdirSync(directory);
  }

  /** What 257 reads from the result, if that is sound. */
  function resultOf(command: readonly string[]): string {
    prepare();
    mustRun(command);
    return mustRun(["sh", "-ec", `${real} -D ${directory} --verify; ${real} -D ${directory} -o short-full | cksum`]);
  }

  function compared(name: string, ours: readonly string[], theirs: readonly string[]): Benchmark {
    function check(): void {
      if (resultOf(ours) !== resultOf(theirs)) throw new Error(`${name} differs from systemd 257`);
    }
    return { name, ours, others: { "systemd 257": theirs }, check, prepare, rounds: 2 };
  }

  const args = ["-o", output, cachedExport(COUNT)];
  yield compared(`${TOOL}, 200,000 entries`, [SDBOX, TOOL, ...args], [...referenceCommand(TOOL), ...args]);

  const source = cachedJournal({ count: COUNT, files: 1 });
  const pipeline = `${real} -D ${source} -o export | ${referenceCommand(TOOL).join(" ")} -o ${output} -`;
  const save = [SDBOX, "journalctl", "-D", source, "--save", output];
  yield compared("journalctl --save, 200,000 entries", save, ["sh", "-c", pipeline]);
}
