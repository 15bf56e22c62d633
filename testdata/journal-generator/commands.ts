// Random journalctl command lines, drawn from what a journal holds so that most select something.

import { SYSTEMD_MODES } from "../../core/journal/render/options.ts";
import type { Random } from "../rig/random.ts";
import type { RunOptions } from "../rig/run.ts";

/** An entry as `-o json` prints it. */
export type Sample = Record<string, unknown>;

export interface Command {
  args: string[];
  env: NonNullable<RunOptions["env"]>;
}

const ZONES = ["UTC", "Europe/Berlin", "Asia/Kolkata", "CET-1CEST,M3.5.0,M10.5.0/3", "America/St_Johns"];
const MATCHED_FIELDS = [
  "_PID",
  "PRIORITY",
  "_COMM",
  "_TRANSPORT",
  "_UID",
  "_HOSTNAME",
  "MESSAGE",
  "_BOOT_ID",
  "SYSLOG_IDENTIFIER",
];
const PATTERNS = [
  "fail",
  "Retry",
  "retry",
  "^[a-z]+ ",
  "e.*s$",
  "\\d{3}ms",
  "user|disk",
  "",
  "no such text",
  "(?i)SESSION",
  "\\bto\\b",
];

class Drawer {
  constructor(
    readonly random: Random,
    readonly samples: readonly Sample[],
  ) {}

  value(field: string, fallback = "none"): string {
    const found = Array.from({ length: 20 }, () => this.random.pick(this.samples)?.[field]);
    return found.find((value): value is string => typeof value === "string" && /^[ -~]+$/.test(value)) ?? fallback;
  }

  some(chance: number, make: () => string[]): string[] {
    return this.random.chance(chance) ? make() : [];
  }

  time(): string {
    const microseconds = Number(this.value("__REALTIME_TIMESTAMP", "1000000")) + this.random.pick([0, 0, 1, -1, 3e6]);
    const iso = new Date(microseconds / 1000).toISOString();
    const fraction = String(microseconds % 1e6).padStart(6, "0");
    return this.random.pick([
      `@${Math.floor(microseconds / 1e6)}.${fraction}`,
      `${iso.slice(0, 19)}.${fraction}Z`,
      iso.slice(0, 16).replace("T", " "),
      iso.slice(0, 10),
    ]);
  }

  cursor(): string {
    const parts = this.value("__CURSOR", "t=1").split(";");
    const kept = this.random.pick(["sibmtx", "sibmtx", "sibmtx", "bmt", "t", "bm"]);
    return parts.filter((part) => kept.includes(part.charAt(0))).join(";");
  }

  run(field: string): string {
    const { random } = this;
    return random.chance(0.6)
      ? String(random.between(-3, 3))
      : this.value(field, "0") + random.pick(["", "", "+1", "-1"]);
  }

  unit(): string[] {
    const { random } = this;
    const [system, user] = [this.value("_SYSTEMD_UNIT"), this.value("_SYSTEMD_USER_UNIT")];
    if (random.chance(0.2)) return ["--user-unit", random.pick([user, "app.slice", `${user.slice(0, 2)}*`])];
    return [
      "-u",
      random.pick([
        system,
        system,
        system.replace(/\.service$/, ""),
        `${system.slice(0, 2)}*`,
        this.value("_SYSTEMD_SLICE"),
        "*.slice",
      ]),
    ];
  }

  matches(): string[] {
    const term = (): string => {
      const field = this.random.pick(MATCHED_FIELDS);
      return `${field}=${this.value(field)}`;
    };
    const group = (): string[] => Array.from({ length: this.random.between(1, 3) }, term);
    return [...group(), ...this.some(0.4, () => ["+", ...group()])];
  }

  filters(): string[] {
    const { random } = this;
    const start = random.pick([
      ["-S", this.time()],
      ["-S", this.time()],
      ["-c", this.cursor()],
      ["--after-cursor", this.cursor()],
    ]);
    return [
      ...this.some(0.35, () => start),
      ...this.some(0.15, () => ["-U", this.time()]),
      ...this.some(0.2, () => ["-b", ...this.some(0.8, () => [this.run("_BOOT_ID")])]),
      ...this.some(0.2, () => [
        ...this.unit(),
        ...this.some(0.25, () =>
          random.pick([["-I"], [`--invocation=${this.run("_SYSTEMD_INVOCATION_ID")}`], this.unit()]),
        ),
      ]),
      ...this.some(0.1, () => [
        "-t",
        this.value("SYSLOG_IDENTIFIER"),
        ...this.some(0.5, () => ["-t", this.value("SYSLOG_IDENTIFIER")]),
      ]),
      ...this.some(0.15, () => ["-p", random.pick(["err", "4", "info", "debug", "2..5", "notice..crit"])]),
      ...this.some(0.05, () => [`--facility=${random.pick(["daemon", "0,4", "auth,local0"])}`]),
      ...this.some(0.04, () => ["-k"]),
      ...this.some(0.15, () => [
        "-g",
        random.pick(PATTERNS),
        ...this.some(0.3, () => [`--case-sensitive${random.pick(["", "=no"])}`]),
      ]),
      ...this.some(0.2, () => this.matches()),
    ];
  }

  lines(): string[] {
    const { random } = this;
    return [
      ...this.some(0.35, () => [
        "-n",
        ...this.some(0.9, () => [random.pick(["0", "1", "3", "25", "+2", "+30", "all"])]),
      ]),
      ...this.some(0.2, () => ["-r"]),
    ];
  }

  output(): string[] {
    const { random } = this;
    const mode = random.chance(0.25) ? "short" : random.pick(SYSTEMD_MODES);
    // systemd prints several fields of -o cat in random order, and obeys -T only in the one-line modes.
    const fields = mode === "cat" ? [random.pick(["_COMM", "NOTE"])] : ["MESSAGE", "NOTE", random.pick(MATCHED_FIELDS)];
    const flags = ["-a", "--no-full", "--utc", "--no-hostname", "--truncate-newline", "--show-cursor", "-q", "-x"];
    return [
      `--output=${mode}`,
      ...this.some(0.15, () => [`--output-fields=${fields}`]),
      ...this.some(/^(short|with)/.test(mode) ? 0.1 : 0, () => ["-T", this.value("SYSLOG_IDENTIFIER")]),
      ...flags.filter(() => random.chance(0.15)),
      ...["-e", "-m", "--system", "--user", "--no-tail"].filter(() => random.chance(0.03)),
    ];
  }

  summary(): string[] {
    const { random } = this;
    const table = [
      ...this.lines(),
      ...this.some(0.3, () => ["-o", random.pick(["json", "json-pretty", "json-seq"])]),
      ...this.some(0.2, () => ["-q"]),
    ];
    return random.pick([
      ["--list-boots", ...table],
      ["--list-invocations", ...this.unit(), ...table, ...this.some(0.3, () => ["-b", this.run("_BOOT_ID")])],
      ["-F", random.pick(MATCHED_FIELDS)],
      [random.pick(["-N", "--header", "--disk-usage", "--verify"])],
    ]);
  }
}

export function randomCommand(random: Random, samples: readonly Sample[]): Command {
  const draw = new Drawer(random, samples);
  const env = {
    TZ: random.pick(ZONES),
    COLUMNS: String(random.pick([30, 60, 80, 200])),
    SYSTEMD_COLORS: random.chance(0.15) ? random.pick(["1", "16"]) : undefined,
    LANG: random.chance(0.15) ? "C" : "C.UTF-8",
  };
  const args = random.chance(0.2) ? draw.summary() : [...draw.output(), ...draw.lines(), ...draw.filters()];
  // systemd shortens a message right through the escape sequences of its link.
  return { args, env: { ...env, SYSTEMD_URLIFY: args.includes("--no-full") ? "0" : undefined } };
}
