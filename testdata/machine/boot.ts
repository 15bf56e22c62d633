// Boots an installed machine and runs checks in it. Its second kernel has no 9p, so they travel as a tar on a disk.

import { existsSync, readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { type GuestOptions, writeFiles } from "../rig/guest/mod.ts";
import { mustRun, type RunResult } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";
import { bootSecurely, type SecureMachine } from "../uki/secure-machine.ts";

/** AES instructions for the encrypted root, and a network card with nothing behind it. */
const DEVICES = ["-cpu", "Westmere,+rdrand", "-device", "virtio-net-pci,addr=10,romfile="];

export interface BootPlan<Name extends string> extends Pick<GuestOptions<Name>, "dialogue" | "stopAt"> {
  /** Run in order by sh, once init has started every service. $BOOT_SECONDS is the kernel's uptime then. */
  checks: Readonly<Record<Name, string>>;
  /** Runs after them; `reboot` by default. */
  ending?: string;
}

export async function bootMachine<Name extends string>(
  machine: SecureMachine,
  { checks, ending = "reboot", ...options }: BootPlan<Name>,
): Promise<{ console: string; checks: Record<Name, RunResult> }> {
  const [directory, disk] = [scratchDirectory(), join(scratchDirectory(), "checks")];
  const scripts = Object.entries<string>(checks).map(([name, text], index) => ({
    name,
    text,
    file: `${100 + index}.sh`,
  }));
  writeFiles(directory, { ending, ...Object.fromEntries(scripts.map(({ file, text }) => [file, text])) });
  mustRun(["tar", "-cf", disk, "."], { cwd: directory });
  truncateSync(disk, 64 * 2 ** 20);
  const guest = await bootSecurely(machine, {
    ...options,
    disks: { checks: disk },
    qemuArguments: DEVICES,
    timeoutSeconds: 1140,
  });
  const console = Bun.stripANSI(guest.console);
  mustRun(["tar", "-xf", disk], { cwd: directory });
  const results = scripts.map(({ name, file }) => {
    if (!existsSync(join(directory, `${file}.status`)))
      throw new Error(`The checks did not run:\n${console.slice(-6000)}`);
    const part = (suffix: string) => readFileSync(join(directory, `${file}.${suffix}`), "utf8");
    return [name, { status: Number(part("status")), stdout: part("stdout"), stderr: part("stderr") }];
  });
  return { console, checks: Object.fromEntries(results) };
}
