import { truncateSync, writeFileSync } from "node:fs";
import { mustRun } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";

/** A sparse disk image, partitioned by the lines of an sfdisk script. */
export function partitionedDisk(megabytes: number, script: readonly string[]): string {
  const image = `${scratchDirectory()}/disk.img`;
  writeFileSync(image, "");
  truncateSync(image, megabytes * 2 ** 20);
  mustRun(["sfdisk", "--quiet", image], { input: `${script.join("\n")}\n` });
  return image;
}
