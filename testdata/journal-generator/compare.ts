// Runs a journalctl command line on sdbox and on systemd 257, for comparison.

import { reference } from "../rig/reference.ts";
import { type RunOptions, type RunResult, sdbox } from "../rig/run.ts";
import type { Sample } from "./commands.ts";

/** systemd prints the members of an entry in random order. Sorting them keeps everything else exact. */
function withSortedMembers(output: string): string {
  const key = '"(?:\x1b\\[[\\d;]+m)?[A-Z_][A-Z\\d_]*(?:\x1b\\[0m)?"';
  const sorted = (members: string, separator: RegExp): string => members.split(separator).sort().join(",");
  return output
    .replace(
      /^(data: |\x1e)?\{(.+)\}$/gm,
      (_, before = "", members) => `${before}{${sorted(members, new RegExp(`,(?=${key}:)`))}}`,
    )
    .replace(/^\{\n(.*?)\n\}$/gms, (_, members) => `{\n${sorted(members, new RegExp(`,\n(?=\t${key} :)`))}\n}`);
}

type Outcome = Pick<RunResult, "status" | "stdout">;

export function outcomes(args: readonly string[], options: RunOptions = {}): { ours: Outcome; theirs: Outcome } {
  const isJson = args.some((word) => word.includes("json"));
  const outcome = ({ status, stdout }: RunResult): Outcome => ({
    status,
    stdout: isJson ? withSortedMembers(stdout) : stdout,
  });
  return {
    ours: outcome(sdbox(["journalctl", ...args], options)),
    theirs: outcome(reference(["journalctl", ...args], options)),
  };
}

export function samplesOf(source: readonly string[]): Sample[] {
  const lines = reference(["journalctl", ...source, "-o", "json"]).stdout.split("\n");
  return lines.filter((line) => line !== "").map((line) => JSON.parse(line));
}
