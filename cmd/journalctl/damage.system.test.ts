// Whatever systemd 257 or the newest prints from a damaged file, sdbox prints too.

import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { HEADER } from "../../core/journal/file/format.ts";
import { randomFormat } from "../../testdata/journal-generator/scenario.ts";
import { EPOCH, entryOf, IDS, id, journalctl } from "../../testdata/journal-generator/small.ts";
import { journalBytes } from "../../testdata/journal-generator/writer.ts";
import { Random, SEED } from "../../testdata/rig/random.ts";
import { reference } from "../../testdata/rig/reference.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const ENTRIES = 60;

function healthyFile(random) {
  const sketches = Array.from({ length: ENTRIES }, (_, n) => ({
    bootId: id(n < ENTRIES / 2 ? "a" : "b"),
    fields: [
      `MESSAGE=${n % 7 === 0 ? "again" : `message ${n}`}${n % 11 === 0 ? " long".repeat(150) : ""}`,
      `PRIORITY=${n % 8}`,
      `_SYSTEMD_UNIT=unit${n % 3}.service`,
      `NUMBER=${n}`,
    ],
  }));
  const state = random.pick(["online", "offline", "archived"]);
  const bytes = journalBytes(sketches.map(entryOf), { ...IDS, ...randomFormat(random), state, buckets: 101 });
  // As journald leaves room at the end.
  const padded = Buffer.concat([bytes, Buffer.alloc(8192)]);
  padded.writeUInt32LE(padded.length - padded.readUInt32LE(HEADER.headerSize), HEADER.arenaSize);
  return { bytes: padded, used: bytes.length };
}

function damagedFile(random) {
  let { bytes, used } = healthyFile(random);
  const objects = bytes.readUInt32LE(HEADER.dataTableOffset);
  const place = () => random.between(random.chance(0.3) ? used - 600 : objects, used - 1);
  const harms = [
    () => (bytes = bytes.subarray(0, random.chance(0.5) ? bytes.length - 4096 : place())),
    (at = place()) => at < bytes.length && bytes.fill(0, at),
    (at = place()) =>
      at < bytes.length && bytes.fill(0, at, Math.min(bytes.length, at + random.pick([4, 16, 64, 512]))),
    (at = bytes.indexOf("message ", place())) => at > 0 && bytes.write("XyZ", at + random.below(6)),
    () => (bytes[place()] ^= 1 << random.below(8)),
    () => (bytes[random.between(HEADER.tailObjectOffset, HEADER.dataCount)] ^= 1 << random.below(8)),
  ];
  for (let left = random.between(1, 3); left > 0; left--) random.pick(harms)();
  return bytes;
}

function filters(random) {
  const second = () => `@${EPOCH / 1e6 + random.below(ENTRIES)}`;
  return random.pick([
    [],
    [],
    ["-p", String(random.below(8))],
    ["-u", `unit${random.below(3)}`],
    ["MESSAGE=again"],
    [`_BOOT_ID=${id(random.pick(["a", "b"]))}`, "PRIORITY=3", "PRIORITY=4"],
    ["-g", random.pick(["XyZ", "message", "long"]), "--case-sensitive=no"],
    ["-n", String(ENTRIES)],
    ["-S", second()],
    ["-U", second()],
  ]);
}

/** Each line of an entry, with its cursor. systemd may break off in mid-line. */
function facts(output, mode) {
  const lines = output.split("\n").slice(0, -1);
  if (mode === "cat") return lines;
  let cursor = "";
  return lines.map((line) => {
    if (line.startsWith("__CURSOR=")) cursor = line;
    return `${cursor} ${line}`;
  });
}

const CASES = Number(process.env.SDBOX_CASES ?? 120);

test.each(Array.from({ length: CASES }, (_, index) => SEED * 100_000 + index))(
  "cut, blanked or edited: seed %d",
  (seed) => {
    const [random, path] = [new Random(seed), `${scratchDirectory()}/a.journal`];
    writeFileSync(path, damagedFile(random));
    for (const direction of [[], ["-r"], random.pick([[], ["-r"]])]) {
      const mode = random.pick(["cat", "export"]);
      const args = ["-i", path, "-o", mode, ...direction, ...filters(random)];
      const ours = new Set(facts(journalctl(args).stdout, mode));
      for (const suite of ["trixie", "sid"]) {
        const missing = facts(reference(["journalctl", ...args], { suite }).stdout, mode).filter(
          (fact) => !ours.has(fact),
        );
        expect({ args, suite, missing }).toEqual({ args, suite, missing: [] });
      }
    }
  },
);
