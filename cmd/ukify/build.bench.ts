import { rmSync } from "node:fs";
import { join } from "node:path";
import type { Benchmark } from "../../testdata/rig/benchmark.ts";
import { efiProgram, guestKernel } from "../../testdata/rig/guest/mod.ts";
import { mustRun, SDBOX } from "../../testdata/rig/run.ts";
import { generateKeys } from "../../testdata/uki/images.ts";
import { realUkifyCommand } from "../../testdata/uki/real-ukify.ts";

export default function* benchmarks(): Iterable<Benchmark> {
  const directory = generateKeys();
  const [initrd, output] = [join(directory, "initrd"), join(directory, "uki.efi")];
  mustRun(["sh", "-c", 'head -c 200000000 /dev/urandom >"$0"; sync "$0"', initrd]);
  const parts = [`--stub=${efiProgram("linuxx64.efi.stub")}`, `--linux=${guestKernel().image}`, `--initrd=${initrd}`];
  const pcr = [`--pcr-private-key=${directory}/pcr1.key`, `--pcr-public-key=${directory}/pcr1.pub`];
  const signed = [
    ...pcr,
    `--secureboot-private-key=${directory}/sb.key`,
    `--secureboot-certificate=${directory}/sb.crt`,
  ];
  const real = realUkifyCommand();
  const kinds = { unsigned: [], "signed, 1 bank": [...signed, "--pcr-banks=sha256"], "signed, 4 banks": signed };
  for (const [kind, options] of Object.entries(kinds)) {
    const args = ["build", ...parts, "--cmdline=quiet", ...options, `--output=${output}`];
    const [ours, theirs] = [
      [SDBOX, "ukify", ...args],
      [...real, ...args],
    ];
    yield {
      name: `ukify build, 200 MB initrd, ${kind}`,
      ours,
      others: { "ukify 257": theirs },
      prepare: () => rmSync(output, { force: true }),
      check() {
        const sections = [ours, theirs].map(
          (command) => mustRun(command) + mustRun([SDBOX, "ukify", "inspect", "--all", output]),
        );
        if (sections[0] !== sections[1]) throw new Error("The sections differ");
      },
    };
  }
}
