import { cpSync } from "node:fs";
import type { Benchmark } from "../../testdata/rig/benchmark.ts";
import { referenceCommand, referenceRoot } from "../../testdata/rig/reference.ts";
import { mustRun, SDBOX } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const KEY = "pci:v00008086d00001237sv00001AF4sd00001100bc06sc00i00";

export default function* benchmarks(): Generator<Benchmark> {
  const root = scratchDirectory();
  cpSync(`${referenceRoot()}/usr/lib/udev/hwdb.d`, `${root}/usr/lib/udev/hwdb.d`, { recursive: true });
  const ours = [SDBOX, "systemd-hwdb", `--root=${root}`];
  const theirs = [...referenceCommand("systemd-hwdb"), `--root=${root}`];

  function check(): void {
    const answers = [ours, theirs].flatMap((compiler) => {
      mustRun([...compiler, "update"]);
      return [ours, theirs].map((reader) => mustRun([...reader, "query", KEY]));
    });
    if (new Set(answers).size !== 1 || answers[0] === "") throw new Error("The two databases give different answers");
  }

  for (const words of [["update"], ["query", KEY]]) {
    const others = { "systemd 257": [...theirs, ...words] };
    yield { name: `systemd-hwdb ${words[0]}, Debian's files`, ours: [...ours, ...words], others, check, rounds: 5 };
  }
}
