// Seeded input for journald's three protocols: mostly near to valid, where parsers differ. Strings are Latin-1 bytes.

import type { Random } from "../rig/random.ts";

const several = (random: Random, most: number, make: () => string): string =>
  Array.from({ length: random.below(most + 1) }, make).join("");

const BITS = [
  "a",
  "word",
  " ",
  "  ",
  "\t",
  "\r",
  ":",
  ": ",
  "[",
  "]",
  "[12]",
  "<",
  ">",
  "<3>",
  "=",
  "\0",
  "\xff",
  "\xc3\xa9",
  "\x1b[1m",
];
const text = (random: Random): string => several(random, 5, () => random.pick(BITS));

function mutated(random: Random, input: string): string {
  if (!random.chance(0.25)) return input;
  const at = random.below(input.length + 1);
  const insert = random.pick(["", "\n", "\0", " ", "=", String.fromCharCode(random.below(256))]);
  return input.slice(0, at) + insert + (random.chance(0.2) ? "" : input.slice(at + random.below(2)));
}

const NAMES = [
  ...["MESSAGE", "MESSAGE", "MESSAGE", "PRIORITY", "SYSLOG_FACILITY", "SYSLOG_IDENTIFIER", "A", "B_2", "X__"],
  ...["_PID", "_UID", "__CURSOR", "_", "2X", "lower", "A B", "", ".A", "#A", "N".repeat(64), "N".repeat(65)],
];

export function nativeInput(random: Random): string {
  function field(): string {
    if (random.chance(0.08)) return "\n";
    const name = random.pick(NAMES);
    const value = random.chance(0.3) ? String(random.below(12)) : text(random);
    if (random.chance(0.7)) return `${name}=${value}\n`;
    const payload = random.chance(0.5) ? `${value}\n${value}` : value;
    const size = Buffer.alloc(8);
    size.writeBigUInt64LE(
      random.chance(0.9) ? BigInt(payload.length) : random.pick([0n, 99n, 2n ** 29n, 2n ** 32n, 2n ** 64n - 1n]),
    );
    return `${name}\n${size.toString("latin1")}${payload}\n`;
  }
  return mutated(random, several(random, 6, field));
}

const PREFIXES = [
  "",
  "<0>",
  "<3>",
  "<7>",
  "<8>",
  "<13>",
  "<07>",
  "<006>",
  "<191>",
  "<999>",
  "<1000>",
  "<>",
  "<x>",
  "<-1>",
  " <4>",
];

export function syslogInput(random: Random): string {
  const time = random.pick([
    "",
    "Jan  1 00:00:00 ",
    "Dec 31 23:59:60 ",
    "Dec 31 23:59:60",
    "abc 99  1: 2: 3 ",
    "Jan 1 00:00:00 ",
    "1 2026-01-01T00:00:00Z ",
  ]);
  const sender = random.pick([
    "",
    "tag: ",
    "tag:",
    "tag[12]: ",
    "tag[]: ",
    "[3]: ",
    "a[b][c]:\t",
    "tag]: ",
    ": ",
    " tag:  ",
    "tag[1] ",
  ]);
  return mutated(random, random.pick(PREFIXES) + time + sender + text(random) + random.pick(["", "", "\n", "\0", " "]));
}

/** With LineMax=79. */
export function streamInput(random: Random, identifier: string): string {
  const flag = (): string => (random.chance(0.98) ? random.pick(["0", "0", "no", " false "]) : "x");
  const header = [
    random.pick([identifier, ` ${identifier}\t`]),
    "",
    random.pick(["6", "6", "3", "30", "191", "999", " 4 ", "0x10", "+5", "1000", "info", ""]),
    random.pick(["1", "1", "0", "yes"]),
    ...[flag(), flag(), flag()],
  ];
  const line = (): string =>
    random.pick(["", "", ...PREFIXES]) +
    (random.chance(0.2) ? "x".repeat(random.pick([70, 75, 76, 78, 79, 80, 158, 200])) : "") +
    text(random) +
    random.pick(["\n", "\n", "\n", "\r\n", "\0", ""]);
  return `${header.join("\n")}\n${mutated(random, several(random, 8, line))}`;
}

/** In one to four pieces. */
export function cutUp(random: Random, input: string): string[] {
  const cuts = Array.from({ length: random.below(4) }, () => random.below(input.length + 1)).sort((a, b) => a - b);
  return [0, ...cuts].map((start, index) => input.slice(start, cuts[index]));
}
