// The machine of docs/without-systemd.md beside the same one with systemd: how long it boots, and its daemons' memory.

import type { Benchmark } from "../rig/benchmark.ts";
import type { SecureMachine } from "../uki/secure-machine.ts";
import { bootMachine } from "./boot.ts";
import { ENROLMENT, type Installation, installMachine, withoutSystemd } from "./mod.ts";
import { WITH_SYSTEMD } from "./with-systemd.ts";

const ROUNDS = 2;

/** Idle workers end after a few seconds; any that stay are counted. The brackets keep grep from finding itself. */
const MEMORY = `sleep 10
  for daemon in journald udevd; do
    files=$(grep -l "systemd[-]$daemon" /proc/[0-9]*/cmdline | sed s/cmdline/smaps_rollup/)
    awk -v name=$daemon '{ sum[$1] += $2 / 1024 } END {
      printf "%s %.0f MB resident, %.0f MB private; ", name, sum["Rss:"], sum["Anonymous:"] }' $files
  done
  awk '/^MemTotal/ { total = $2 } /^MemAvailable/ { printf "machine %.0f MB in use", (total - $2) / 1024 }' /proc/meminfo`;

export async function enrolledMachine(installation: Installation): Promise<SecureMachine> {
  const machine = await installMachine(installation);
  const { checks } = await bootMachine(machine, { dialogue: ENROLMENT.dialogue, checks: { enrol: ENROLMENT.script } });
  if (checks.enrol.status !== 0) throw new Error(`Cannot enrol the TPM: ${checks.enrol.stderr}`);
  return machine;
}

export async function measureBoot(machine: SecureMachine): Promise<string> {
  const start = Date.now();
  // The guest's clock is this machine's, give or take a second.
  const checks = { times: "echo $BOOT_SECONDS $(date +%s)", memory: MEMORY };
  const { times, memory } = (await bootMachine(machine, { checks, ending: "reboot -f" })).checks;
  const [linux = 0, end = 0] = times.stdout.split(" ").map(Number);
  return `${(end - start / 1000).toFixed(0)} s from power-on, ${linux.toFixed(1)} s of them in Linux; ${memory.stdout}`;
}

/** What counts is measured inside the guest, so the rows are printed here. */
export default async function (): Promise<Benchmark[]> {
  const machines = { sdbox: await enrolledMachine(withoutSystemd()), 257: await enrolledMachine(WITH_SYSTEMD) };
  for (let round = 0; round < ROUNDS; round++) {
    for (const [side, machine] of Object.entries(machines)) console.log(`boot, ${side}: ${await measureBoot(machine)}`);
  }
  return [];
}
