// Times sdbox beside real systemd, in alternating runs, and reports the ratio.

import { testEnvironment } from "./run.ts";

export interface Benchmark {
  name: string;
  ours: readonly string[];
  /** The commands to beat, by label; the ratio is against the fastest. */
  others: Readonly<Record<string, readonly string[]>>;
  /** Throws unless both sides do the same work. Runs before any timing. */
  check(): void | Promise<void>;
  /** Runs, untimed, before each timed command. */
  prepare?(): void;
  rounds?: number;
}

function timeOnce(command: readonly string[]): number {
  const start = performance.now();
  const result = Bun.spawnSync([...command], { env: testEnvironment(), stdio: ["ignore", "ignore", "ignore"] });
  const seconds = (performance.now() - start) / 1000;
  if (result.exitCode !== 0) throw new Error(`${command.join(" ")} ended with ${result.exitCode}`);
  return seconds;
}

/** Through time(1): a child started from here would count this process's memory as its own. */
function peakMegabytes(command: readonly string[]): number {
  const { stderr } = Bun.spawnSync(["/usr/bin/time", "--format=%M", ...command], {
    env: testEnvironment(),
    stdout: "ignore",
  });
  return Math.round(Number(stderr.toString().trim().split("\n").at(-1)) / 1024);
}

/** Prints one row: the best time of each side, their ratio, and our peak memory. */
export async function runBenchmark({ name, ours, others, check, prepare, rounds = 3 }: Benchmark): Promise<void> {
  await check();
  const sides = [["sdbox", ours] as const, ...Object.entries(others)].map(([label, command]) => ({
    label,
    command,
    seconds: Number.POSITIVE_INFINITY,
  }));
  for (let round = 0; round < rounds; round++) {
    for (const side of sides) {
      prepare?.();
      side.seconds = Math.min(side.seconds, timeOnce(side.command));
    }
  }
  const [own, ...rest] = sides;
  if (own === undefined) return;
  const ratio = Math.min(...rest.map(({ seconds }) => seconds)) / own.seconds;
  const times = sides
    .map(
      ({ label, seconds }) =>
        `${label} ${seconds < 0.1 ? `${(seconds * 1000).toFixed(1)} ms` : `${seconds.toFixed(3)} s`}`,
    )
    .join(", ");
  prepare?.();
  const peak = `${peakMegabytes(ours)} MB`;
  console.log(`${name.padEnd(44)} ${ratio.toFixed(2).padStart(6)}x ${peak.padStart(7)}   ${times}`);
}
