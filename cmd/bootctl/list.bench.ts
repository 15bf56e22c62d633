import { makeSystem, ukiImage } from "../../testdata/boot/tree.ts";
import type { Benchmark } from "../../testdata/rig/benchmark.ts";
import { referenceCommand } from "../../testdata/rig/reference.ts";
import { mustRun, SDBOX } from "../../testdata/rig/run.ts";

/** One UKI to nine Type #1 entries, as snapshot tools make them: one title, many versions. */
function systemWith(count: number): string {
  const files: Record<string, string | Buffer> = { "efi/os/linux": "kernel", "efi/os/initrd": "initrd" };
  for (let index = 0; index < count; index++) {
    if (index % 10 === 9) files[`efi/EFI/Linux/os-${index}.efi`] = ukiImage(`ID=os\nVERSION_ID=6.${index}`);
    else
      files[`efi/loader/entries/os-${index}.conf`] =
        `title OS\nsort-key os\nversion 6.${index}\nlinux /os/linux\ninitrd /os/initrd\noptions quiet snapshot=${index}\n`;
  }
  return makeSystem(files);
}

export default function* benchmarks(): Iterable<Benchmark> {
  for (const count of [10, 2000]) {
    const args = [`--root=${systemWith(count)}`, "list"];
    const ours = ["env", "SYSTEMD_ESP_PATH=/efi", SDBOX, "bootctl", ...args];
    const real = ["env", "SYSTEMD_ESP_PATH=/efi", ...referenceCommand("bootctl"), ...args];
    const check = (): void => {
      if (mustRun(ours) !== mustRun(real)) throw new Error("The lists differ");
    };
    yield { name: `bootctl list, ${count} entries`, ours, others: { systemd: real }, check, rounds: 7 };
  }
}
