// Reads seeded mutations of our fixtures in every way. `bun testdata/journal-generator/fuzz.ts COUNT` runs many.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { unlessDamaged } from "../../core/journal/file/damage.ts";
import { BACKWARD, FORWARD } from "../../core/journal/file/entry-list.ts";
import { HEADER } from "../../core/journal/file/format.ts";
import type { IndexedFile } from "../../core/journal/file/indexed-file.ts";
import { bootsOf } from "../../core/journal/query/boots.ts";
import { allOf, anyOf, has, not } from "../../core/journal/query/match.ts";
import { Order } from "../../core/journal/query/order.ts";
import { JournalReader } from "../../core/journal/query/reader.ts";
import { distinctNames } from "../../core/journal/query/values.ts";
import { createRenderer } from "../../core/journal/render/mod.ts";
import { OUTPUT_MODES } from "../../core/journal/render/options.ts";
import { countAll } from "../../core/journal/summary/count.ts";
import { verifyFile } from "../../core/journal/verify/mod.ts";
import { ByteSink } from "../../core/text/byte-sink.ts";
import { Failure } from "../../native/failure.ts";
import { Random, SEED } from "../rig/random.ts";
import { PROJECT } from "../rig/run.ts";
import { removeScratch, scratchDirectory } from "../rig/scratch.ts";
import { openForTest } from "./small.ts";
import { printOptionsFor } from "./tangle.ts";

const EXTREMES = [
  0n,
  1n,
  8n,
  16n,
  64n,
  2n ** 31n,
  2n ** 32n - 8n,
  2n ** 35n,
  2n ** 53n,
  2n ** 63n,
  2n ** 64n - 8n,
  2n ** 64n - 1n,
];
const FILTER = allOf([anyOf([has("PRIORITY", 6), has("_TRANSPORT", "stdout")]), not(has("SYSLOG_IDENTIFIER", "web"))]);

/** Without the room that journald set aside and did not use. */
function fixture(name: string): Buffer {
  const bytes = readFileSync(join(PROJECT, `testdata/journals/${name}.journal`));
  const last = bytes.readUInt32LE(HEADER.tailObjectOffset);
  const end = last + bytes.readUInt32LE(last + 8) + 8;
  bytes.writeUInt32LE(end - bytes.readUInt32LE(HEADER.headerSize), HEADER.arenaSize);
  return bytes.subarray(0, end);
}

function mutate(original: Buffer, random: Random): Buffer {
  let bytes = Buffer.from(original);
  const objects = original.readUInt32LE(HEADER.dataTableOffset) + original.readUInt32LE(HEADER.dataTableSize);
  for (let left = random.between(1, 6); left > 0 && bytes.length > objects + 16; left--) {
    const place = (): number =>
      random.between(
        random.pick([8, objects, objects, objects]),
        random.chance(0.15) ? objects + 8 : bytes.length - 9,
      ) & ~7;
    const at = random.chance(0.15) ? random.between(1, 33) * 8 : place();
    const kind = random.below(20);
    if (kind < 6) (bytes[at + random.below(8)] as number) ^= 1 << random.below(8);
    else if (kind < 10) bytes.writeBigUInt64LE(random.pick(EXTREMES), at);
    else if (kind < 14)
      bytes.writeBigUInt64LE(random.chance(0.5) ? BigInt(place()) : bytes.readBigUInt64LE(place()), at);
    else if (kind < 16)
      bytes.fill(random.pick([0, 0, 0xff]), at, Math.min(bytes.length, at + random.pick([16, 512, 4096])));
    else if (kind < 19) bytes.copy(bytes, at, place(), Math.min(bytes.length, place() + 256));
    else bytes = bytes.subarray(0, at + random.below(8));
  }
  return bytes;
}

const renderers = OUTPUT_MODES.map((mode, index) =>
  createRenderer({ ...printOptionsFor(mode), showAll: index % 3 === 0, columns: index % 2 ? 60 : undefined }),
);

/** Returns the number of entries. */
function readEveryWay(file: IndexedFile, random: Random): number {
  const order = new Order([file]);
  const sink = new ByteSink();
  const drain = (reader: JournalReader): number => {
    let count = 0;
    for (let entry = reader.next(); entry !== undefined; entry = reader.next(), count++)
      random.pick(renderers).render(sink, entry, undefined);
    return count;
  };
  // The first step meets the damage while the stored indexes are still trusted.
  const steps = [
    () => unlessDamaged(() => verifyFile(file)),
    () => drain(new JournalReader(order, FILTER).seek(random.pick([FORWARD, BACKWARD] as const))),
    () => drain(new JournalReader(order).seek(BACKWARD, { realtime: file.header.exact("headRealtime") + 1_000_000n })),
    () => [...bootsOf(order).walk(FORWARD)],
    () => [distinctNames([file]), countAll([file], "MESSAGE")],
  ];
  for (const step of [random.pick(steps), ...steps]) step();
  return drain(new JournalReader(order).seek(FORWARD));
}

/** Throws if reading does. A file may only be refused when it is opened. */
export function fuzzReader(cases: number): { refused: number; damaged: number; entries: number } {
  const fixtures = ["xz", "lz4", "zstd", "sealed/system"].map(fixture);
  const path = join(scratchDirectory(), "mutant.journal");
  const totals = { refused: 0, damaged: 0, entries: 0 };
  for (let number = 0; number < cases; number++) {
    // Otherwise garbage would hide what one case takes.
    if (number % 200 === 0) Bun.gc(true);
    const random = new Random(SEED * 1_000_003 + number);
    writeFileSync(path, mutate(random.pick(fixtures), random));
    let file: IndexedFile | undefined;
    try {
      file = openForTest(path);
      totals.entries += readEveryWay(file, random);
      totals.damaged += Number(file.damage !== undefined);
    } catch (error) {
      if (file !== undefined || !(error instanceof Failure))
        throw new Error(`Case ${number} of seed ${SEED} failed`, { cause: error });
      totals.refused++;
    } finally {
      file?.[Symbol.dispose]();
    }
  }
  return totals;
}

if (import.meta.main) {
  console.log(
    fuzzReader(Number(process.argv[2])),
    `peak memory ${Math.round(process.resourceUsage().maxRSS / 1024)} MB`,
  );
  removeScratch();
}
