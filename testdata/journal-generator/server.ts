// The log of a busy server: forty services, eight boots, and messages that are nearly all distinct.

import { Random } from "../rig/random.ts";
import { START } from "./scenario.ts";
import type { LogEntry } from "./writer.ts";

const BOOTS = 8;
const SERVICES = [
  "nginx",
  "postgresql",
  "sshd",
  "cron",
  "containerd",
  "kubelet",
  ...Array.from({ length: 34 }, (_, n) => `worker${n}`),
];
const ROUTINE = [
  "health check passed",
  "connection closed by peer",
  "checkpoint complete",
  "Zeitüberschreitung → 再試行",
];

/** Each item as many times as its weight. */
const weighted = <T>(items: readonly T[], weight: (index: number) => number): T[] =>
  items.flatMap((item, index) => Array.from({ length: Math.round(weight(index)) }, () => item));

const BY_TRAFFIC = weighted(SERVICES, (rank) => 1000 / (rank + 1));
const PRIORITIES = weighted([6, 7, 5, 4, 3, 2], (index) => [800, 100, 50, 35, 14, 1][index] as number);

function message(random: Random): string {
  const kind = random.below(1000);
  if (kind < 550) {
    const request = `"GET /api/v1/items/${random.below(2 ** 24)} HTTP/1.1"`;
    return `192.0.2.${random.between(1, 254)} ${request} ${random.pick([200, 200, 200, 304, 404, 500])} ${random.between(80, 90_000)}`;
  }
  if (kind < 800) return random.pick(ROUTINE);
  if (kind < 985) return `job ${random.hex(12)} finished in ${(random.below(90_000) / 100).toFixed(2)} ms`;
  if (kind < 990) return `upstream timeout after ${random.between(1, 60)}s`;
  if (kind < 991) return `\x1b[31mfailed\x1b[0m\tcode ${random.between(1, 99)}`;
  const frame = (): string => `\n  at handler${random.below(1024)} (server.js:${random.between(1, 999)})`;
  return `Traceback:${Array.from({ length: 20 }, frame).join("")}`;
}

function serviceFields(name: string, random: Random): string[] {
  const process = `_PID=${random.between(300, 60_000)} _UID=0 _GID=0 _COMM=${name} _EXE=/usr/sbin/${name} _CAP_EFFECTIVE=1ffffffffff`;
  const unit = `_SYSTEMD_CGROUP=/system.slice/${name}.service _SYSTEMD_UNIT=${name}.service _SYSTEMD_SLICE=system.slice`;
  const stream = `_TRANSPORT=stdout _STREAM_ID=${random.hex(32)} SYSLOG_FACILITY=3 SYSLOG_IDENTIFIER=${name}`;
  const rest = `_SYSTEMD_INVOCATION_ID=${random.hex(32)} _HOSTNAME=server _RUNTIME_SCOPE=system`;
  return [...`${stream} ${process} ${unit} ${rest}`.split(" "), `_CMDLINE=/usr/sbin/${name} --foreground`];
}

export function* busyServer(count: number): Generator<LogEntry> {
  const random = new Random(3);
  const machine = `_MACHINE_ID=${random.hex(32)}`;
  let realtime = START;
  for (let seqnum = 1; seqnum <= count; ) {
    const [bootId, bootedAt] = [random.hex(32), realtime];
    const services = new Map(SERVICES.map((name) => [name, serviceFields(name, random)]));
    for (let left = Math.ceil(count / BOOTS); left > 0 && seqnum <= count; left--, seqnum++) {
      realtime += random.between(50, 400_000);
      const sender = services.get(random.pick(BY_TRAFFIC)) as string[];
      const fields = [...sender, machine, `PRIORITY=${random.pick(PRIORITIES)}`, `MESSAGE=${message(random)}`];
      yield { seqnum, realtime, monotonic: realtime - bootedAt, bootId, fields };
    }
  }
}
