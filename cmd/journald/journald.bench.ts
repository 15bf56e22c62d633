// Each daemon takes the same messages into /var, which is a tmpfs here. The ratios are of the CPU time that the
// daemon uses, and of the time from the first message until `journalctl --sync` returns.

import { outputOf, type Side } from "../../testdata/journald/rig.ts";
import type { Benchmark } from "../../testdata/rig/benchmark.ts";
import { Random } from "../../testdata/rig/random.ts";

const ROUNDS = 3;

function serverLines(count: number): string {
  const random = new Random();
  const line = (): string =>
    random.chance(0.2)
      ? random.pick(["Connection closed by peer", "<4>Slow query", "Health check passed"])
      : `10.0.${random.below(256)}.${random.below(256)} GET /api/items/${random.below(1e6)} 200 ${random.below(9000)} request=${random.hex(16)}`;
  return Array.from({ length: count }, () => `${line()}\n`).join("");
}

const files = { lines: serverLines(300_000) };
const each = (send: string): string => `py 'for line in open("lines", "rb").read().split(b"\\n")[:100000]: ${send}'`;
const LOADS = [
  { name: "300,000 streamed lines", count: 300_000, send: "systemd-cat -t bench <lines" },
  {
    name: "100,000 native datagrams",
    count: 100_000,
    send: each(
      'native(b"MESSAGE=%s\\nPRIORITY=6\\nSYSLOG_IDENTIFIER=bench\\nCODE_FILE=main.c\\nCODE_LINE=%d\\n" % (line, len(line)))',
    ),
  },
  { name: "100,000 syslog datagrams", count: 100_000, send: each('syslog(b"<30>Jan  1 00:00:00 bench[7]: " + line)') },
];

function measure(side: Side, { send, count }: (typeof LOADS)[number]): { cpu: number; wall: number } {
  const output = outputOf(
    `cp $FILES/lines .; start_in_var; start
    cpu() { awk '{ sum += $1 } END { printf "%.0f", sum }' /proc/$pid/task/*/schedstat; }
    used=$(cpu) began=$(date +%s%N); ${send}; real --sync; echo $(($(cpu) - used)) $(($(date +%s%N) - began))
    real -t bench -o cat | wc -l`,
    { side, files },
  );
  const [cpu = 0, wall = 0, stored = 0] = output.trim().split(/\s+/).map(Number);
  // 257 sometimes stores an entry twice when it starts a new file.
  if (side === "ours" ? stored !== count : stored < count) throw new Error(`${side} stored ${stored} of ${count}`);
  return { cpu: cpu / 1e9, wall: wall / 1e9 };
}

function compareSpeed(load: (typeof LOADS)[number]): void {
  const runs = Array.from({ length: ROUNDS }, () => ({ ours: measure("ours", load), real: measure("real", load) }));
  for (const clock of ["cpu", "wall"] as const) {
    const best = (side: Side): number => Math.min(...runs.map((run) => run[side][clock]));
    const times = `sdbox ${best("ours").toFixed(3)} s, 257 ${best("real").toFixed(3)} s`;
    const ratio = (best("real") / best("ours")).toFixed(2);
    console.log(`${`journald, ${load.name}, ${clock}`.padEnd(44)} ${ratio.padStart(6)}x ${"".padStart(7)}   ${times}`);
  }
}

function showMemory(side: Side, script: string): void {
  const memory = `memory() {
    real --sync; sleep 3; megabytes() { echo $(($(status_of $1) / 1024)); }
    echo "journald, ${side}, $1: $(megabytes VmRSS) MB resident, $(megabytes RssAnon) MB private, peak $(megabytes VmHWM) MB"
  }`;
  console.log(outputOf(`${memory}; configure RuntimeMaxUse=256M; start; memory idle; ${script}`, { side }).trim());
}

/** What counts is the daemon's time, not a command's, so the rows are printed here. */
export default function (): Benchmark[] {
  for (const load of LOADS) compareSpeed(load);
  const flood = (millions: number, total: number): string =>
    `seq -f "request %.0f of ${total}" ${millions}000000 | systemd-cat; memory "after ${total} million lines"`;
  showMemory("real", flood(1, 1));
  showMemory("ours", [flood(1, 1), flood(4, 5), flood(5, 10)].join("; "));
  return [];
}
