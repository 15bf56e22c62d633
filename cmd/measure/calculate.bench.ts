import type { Benchmark } from "../../testdata/rig/benchmark.ts";
import { referenceCommand } from "../../testdata/rig/reference.ts";
import { mustRun, SDBOX } from "../../testdata/rig/run.ts";
import { fileWith } from "../../testdata/tpm/files.ts";
import { newestMeasureCommand } from "../../testdata/tpm/newest.ts";

/** Made by another process, since a child's peak memory starts at that of its parent. */
function randomFile(size: number): string {
  const path = fileWith("");
  mustRun(["sh", "-c", `head -c ${size} /dev/urandom >"$0"`, path]);
  return path;
}

export default function* benchmarks(): Iterable<Benchmark> {
  const [kernel, initrd] = [12e6, 200e6].map(randomFile);
  const args = ["calculate", `--linux=${kernel}`, `--initrd=${initrd}`];
  const ours = [SDBOX, "systemd-measure", ...args];
  const others = {
    "systemd 257": [...referenceCommand("systemd-measure"), ...args],
    newest: [...newestMeasureCommand(), ...args],
  };
  yield {
    name: "measure calculate, 200 MB initrd, 4 banks",
    ours,
    others,
    rounds: 7,
    check() {
      const outputs = [ours, ...Object.values(others)].map((command) => mustRun(command));
      if (new Set(outputs).size > 1) throw new Error("The predictions differ");
    },
  };
}
