// EFI programs that have the right shape and nothing to run.

import { buildPe } from "../pe/build.ts";

const MACHINES = { x64: 0x8664, aa64: 0xaa64 };
export const NATIVE = process.arch === "arm64" ? "aa64" : "x64";
export const FOREIGN = NATIVE === "x64" ? "aa64" : "x64";

export function peImage(
  sections: readonly (readonly [name: string, content: string])[],
  { architecture = NATIVE as keyof typeof MACHINES, subsystem = 10 } = {},
): Buffer {
  return buildPe(
    sections.map(([name, data]) => ({ name, data })),
    { machine: MACHINES[architecture], subsystem },
  );
}
