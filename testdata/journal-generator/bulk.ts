// Large journals for the benchmarks.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { cached } from "../rig/debian.ts";
import { Random } from "../rig/random.ts";
import { Machine } from "./entries.ts";
import { START } from "./scenario.ts";
import { busyServer } from "./server.ts";
import { JournalWriter, type LogEntry } from "./writer.ts";

const BOOTS = 5;

export interface JournalSize {
  count: number;
  files: number;
}

/** About 20 fields an entry and 20 entries a second; half the messages occur only once. */
export function* busyMachine(count: number): Generator<LogEntry> {
  const random = new Random(1);
  const identity = { machineId: random.hex(32), hostname: "server", restartChance: 0.001 };
  let realtime = START;
  for (let seqnum = 1; seqnum <= count; ) {
    const [machine, bootId, bootedAt] = [new Machine(random, identity), random.hex(32), realtime];
    for (let left = Math.ceil(count / BOOTS); left > 0 && seqnum <= count; left--, seqnum++) {
      realtime += 1 + random.below(100_000);
      const [kind, monotonic] = [random.below(100), realtime - bootedAt];
      const fields = kind < 3 ? machine.kernel(monotonic) : kind < 5 ? machine.about() : machine.service(realtime);
      yield { seqnum, realtime, monotonic, bootId, fields };
    }
  }
}

/** Writes `count` entries to `directory`, as journald would after `files` rotations. */
export function writeRotatedJournal(directory: string, { count, files }: JournalSize, log = busyMachine): void {
  const random = new Random(2);
  const ids = { machineId: random.hex(32), seqnumId: random.hex(32) };
  const perFile = Math.ceil(count / files);
  let writer: JournalWriter | undefined;
  let name = "";
  for (const entry of log(count)) {
    if (writer === undefined) {
      const hex = (value: number): string => value.toString(16).padStart(16, "0");
      name = `system@${ids.seqnumId}-${hex(entry.seqnum)}-${hex(entry.realtime)}.journal`;
      writer = new JournalWriter({ ...ids, fileId: random.hex(32), buckets: Math.max(101, perFile * 2 + 1) });
    }
    writer.append(entry);
    if (entry.seqnum % perFile !== 0 && entry.seqnum !== count) continue;
    writeFileSync(join(directory, name), writer.contents());
    writer = undefined;
  }
}

export function writeServerJournal(directory: string, size: JournalSize): void {
  writeRotatedJournal(directory, size, busyServer);
}

/** The same entries dealt out to the files in turns, so that a reader needs all files at once. */
export function writeInterleavedJournal(directory: string, { count, files }: JournalSize): void {
  const random = new Random(2);
  const ids = { machineId: random.hex(32), seqnumId: random.hex(32) };
  const writers = Array.from({ length: files }, () => new JournalWriter({ ...ids, fileId: random.hex(32) }));
  for (const entry of busyMachine(count)) writers[entry.seqnum % files]?.append(entry);
  for (const [index, writer] of writers.entries())
    writeFileSync(join(directory, `user-${index}.journal`), writer.contents());
}

/** A journal that is kept between runs. */
export function cachedJournal(size: JournalSize, write = writeRotatedJournal): string {
  const recipe = [write, busyMachine, busyServer, Machine, JournalWriter].map(String);
  return cached("journal", [size, recipe], (directory) => write(directory, size));
}
