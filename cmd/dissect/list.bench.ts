import type { Benchmark } from "../../testdata/rig/benchmark.ts";
import { referenceCommand, referenceRoot } from "../../testdata/rig/reference.ts";
import { mustRun, SDBOX } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

/** The image holds a small Debian system: the reference's own tree. */
export default function* benchmarks(): Iterable<Benchmark> {
  const image = `${scratchDirectory()}/debian.raw`;
  mustRun(["mkfs.ext4", "-q", "-d", referenceRoot(), image, "1G"]);
  for (const command of ["--list", "--mtree"]) {
    const ours = [SDBOX, "systemd-dissect", command, image];
    const real = ["unshare", "--mount", ...referenceCommand("systemd-dissect"), command, image];
    yield {
      name: `dissect ${command}, a Debian system in ext4`,
      ours,
      others: { "systemd 257": real },
      rounds: 5,
      check() {
        if (mustRun(ours) !== mustRun(real)) throw new Error("The listings differ");
      },
    };
  }
}
