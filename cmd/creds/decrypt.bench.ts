import { deepStrictEqual } from "node:assert";
import { writeFileSync } from "node:fs";
import type { Benchmark } from "../../testdata/rig/benchmark.ts";
import { Random } from "../../testdata/rig/random.ts";
import { referenceCommand } from "../../testdata/rig/reference.ts";
import { mustRun, SDBOX } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

export default function* benchmarks(): Generator<Benchmark> {
  for (const [size, digits] of Object.entries({ "32 bytes": 32, "1 MiB": 2 ** 20 })) {
    const path = `${scratchDirectory()}/token`;
    const input = new Random().hex(digits);
    writeFileSync(
      path,
      mustRun([SDBOX, "systemd-creds", "encrypt", "--with-key=null", "--name=", "-", "-"], { input }),
    );
    const ours = [SDBOX, "systemd-creds", "decrypt", path];
    const systemd = [...referenceCommand("systemd-creds"), "decrypt", path];
    const check = (): void => deepStrictEqual([mustRun(ours), mustRun(systemd)], [input, input]);
    yield { name: `systemd-creds decrypt, ${size}`, ours, others: { systemd }, check, rounds: 30 };
  }
}
