// Log entries for tests: ordinary ones as a busy machine writes them, and awkward ones.

import { decodeBytes } from "../../native/bytes.ts";
import type { Random } from "../rig/random.ts";

export const SERVICES = [
  "nginx",
  "sshd",
  "cron",
  "postgres",
  "dbus",
  "containerd",
  "backup",
  "getty@tty1",
  "mail",
  "api",
];
export const WORDS =
  "connection request timeout session opened closed failed user cache Retry disk queue worker ready from for with to".split(
    " ",
  );
const COREDUMP_ID = "fc2e22bc6ee647b6b90729ab34a250b1";
export const STARTED_ID = "39f53479d3a045ac8e11786248231fbf";

function sentence(random: Random, wordCount: number): string {
  return Array.from({ length: wordCount }, () => random.pick(WORDS)).join(" ");
}

/** Makes the fields of one machine's entries during one boot. */
export class Machine {
  readonly #runs = new Map<string, { pid: number; invocation: string }>();
  readonly #stockMessages: string[];

  constructor(
    readonly random: Random,
    readonly identity: { machineId: string; hostname: string; restartChance: number },
  ) {
    this.#stockMessages = Array.from({ length: 2000 }, () => sentence(random, random.between(3, 10)));
  }

  /** Low numbers are picked most often. */
  #skewed(bound: number): number {
    return this.random.below(1 + this.random.below(bound));
  }

  #run(service: string): { pid: number; invocation: string } {
    const { random } = this;
    if (random.chance(this.identity.restartChance)) this.#runs.delete(service);
    return this.#runs.getOrInsertComputed(service, () => ({
      pid: random.between(100, 99999),
      invocation: random.hex(32),
    }));
  }

  /** Half are from a stock; the others occur once. */
  #message(): string {
    const { random } = this;
    if (random.chance(0.5)) return this.#stockMessages[this.#skewed(this.#stockMessages.length)] as string;
    return `${sentence(random, random.between(3, 9))} id=${random.hex(12)} took ${random.below(5000)}ms`;
  }

  #common(): string[] {
    const { random, identity } = this;
    const priority = random.chance(0.8) ? 6 : random.below(8);
    return [
      `PRIORITY=${priority}`,
      `_MACHINE_ID=${identity.machineId}`,
      `_HOSTNAME=${identity.hostname}`,
      "_RUNTIME_SCOPE=system",
      `MESSAGE=${this.#message()}`,
    ];
  }

  /** About 20 fields, from a system service. */
  service(realtime: number): string[] {
    const { random } = this;
    const index = this.#skewed(SERVICES.length);
    const service = SERVICES[index] as string;
    const name = service.replace(/@.*/, "");
    const { pid, invocation } = this.#run(service);
    const isStream = index % 2 === 0;
    return [
      ...this.#common(),
      `SYSLOG_FACILITY=${[3, 4, 9, 2, 16][index % 5]}`,
      `SYSLOG_IDENTIFIER=${name}`,
      `_TRANSPORT=${isStream ? "stdout" : "syslog"}`,
      `_PID=${pid}`,
      `_UID=${index % 3 === 0 ? 0 : 100 + index}`,
      `_GID=${index % 3 === 0 ? 0 : 100 + index}`,
      `_COMM=${name}`,
      `_EXE=/usr/sbin/${name}`,
      `_CMDLINE=/usr/sbin/${name} --config /etc/${name}.conf`,
      "_CAP_EFFECTIVE=1ffffffffff",
      `_SYSTEMD_CGROUP=/system.slice/${service}.service`,
      `_SYSTEMD_UNIT=${service}.service`,
      "_SYSTEMD_SLICE=system.slice",
      `_SYSTEMD_INVOCATION_ID=${invocation}`,
      isStream
        ? `_STREAM_ID=${invocation.slice(16)}${invocation.slice(0, 16)}`
        : `_SOURCE_REALTIME_TIMESTAMP=${realtime - random.below(900)}`,
    ];
  }

  kernel(monotonic: number): string[] {
    return [
      ...this.#common(),
      "_TRANSPORT=kernel",
      "SYSLOG_FACILITY=0",
      "SYSLOG_IDENTIFIER=kernel",
      `_SOURCE_MONOTONIC_TIMESTAMP=${monotonic}`,
    ];
  }

  /** From a service of a user's manager. */
  user(uid: number): string[] {
    const service = this.random.pick(["pipewire", "sync-agent"]);
    const { pid, invocation } = this.#run(service);
    return [
      ...this.#common(),
      `_UID=${uid}`,
      `_PID=${pid}`,
      `_COMM=${service}`,
      "_TRANSPORT=journal",
      `_SYSTEMD_UNIT=user@${uid}.service`,
      `_SYSTEMD_SLICE=user-${uid}.slice`,
      `_SYSTEMD_USER_UNIT=${service}.service`,
      "_SYSTEMD_USER_SLICE=app.slice",
      `_SYSTEMD_INVOCATION_ID=${invocation}`,
    ];
  }

  /** About a unit, from its manager, a daemon or the core dump handler; now and then from an impostor. */
  about(): string[] {
    const { random } = this;
    const isUser = random.chance(0.3);
    const service = random.pick(isUser ? ["pipewire", "sync-agent"] : SERVICES);
    const [kind, unit, { invocation }] = [isUser ? "USER_" : "", `${service}.service`, this.#run(service)];
    const sender = [
      `_UID=${random.pick([0, 0, 0, 1000])}`,
      `_PID=${random.pick([1, 1, 777])}`,
      "SYSLOG_IDENTIFIER=systemd",
    ];
    if (random.chance(0.5)) sender.push("_SYSTEMD_CGROUP=/init.scope");
    const subject = random.pick([
      [`${kind}UNIT=${unit}`, `${kind}INVOCATION_ID=${invocation}`, `MESSAGE_ID=${STARTED_ID}`],
      [`OBJECT_SYSTEMD_${kind}UNIT=${unit}`, `OBJECT_SYSTEMD_INVOCATION_ID=${invocation}`],
      [`COREDUMP_${kind}UNIT=${unit}`, `MESSAGE_ID=${random.pick([COREDUMP_ID, STARTED_ID])}`],
    ]);
    return [...this.#common(), ...sender, ...subject];
  }
}

function awkwardValue(random: Random): string {
  const pieces = [
    () => sentence(random, random.between(1, 12)),
    () => random.pick(["\n", "\n\n", "\t", "\r\n", " ", '"', "\\", "=", ""]),
    () => random.pick(["é", "größe", "日本語のログ", "…", "😀"]),
    () => random.pick(["\x1b[1;31m", "\x1b[0m", "\x1b]8;;https://example.org\x07", "\n"]),
    () =>
      random.chance(0.2) ? random.pick(["\0", "\x7f", "\r", "\x1b[2J", "\x1b", "\u0085", "\ufffe", "\ufdd0"]) : "x",
    () => (random.chance(0.1) ? decodeBytes(random.bytes(random.between(1, 40))) : "y"),
    () =>
      random.chance(0.1) ? "long ".repeat(random.pick([55, 60, 120, 816, 820, 2000])).slice(random.below(5)) : "z",
  ];
  return Array.from({ length: random.below(6) }, () => random.pick(pieces)()).join("");
}

/** Binary, multi-line, repeated, oversized and missing fields. */
export function awkwardFields(random: Random): string[] {
  const names = [
    "MESSAGE",
    "SYSLOG_IDENTIFIER",
    "_COMM",
    "_HOSTNAME",
    "_PID",
    "SYSLOG_PID",
    "_SYSTEMD_UNIT",
    "PRIORITY",
    "A",
    "NOTE",
    "NOTE",
  ];
  const fields = Array.from({ length: random.between(1, 5) }, () => `${random.pick(names)}=${awkwardValue(random)}`);
  if (random.chance(0.9)) fields.push(`MESSAGE=${awkwardValue(random)}`);
  if (random.chance(0.5)) fields.push(`PRIORITY=${random.below(9)}`);
  if (random.chance(0.1)) fields.push("_TRANSPORT=audit");
  if (random.chance(0.1))
    fields.push(`_SOURCE_REALTIME_TIMESTAMP=${random.pick(["0", "soon", "1500000000123456", "99999999999999999"])}`);
  if (random.chance(0.05))
    return ["MESSAGE=/etc/app.conf:3: session failed", "CONFIG_FILE=/etc/app.conf", "DOCUMENTATION=man:app(8)"];
  return fields;
}
