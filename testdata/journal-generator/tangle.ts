// Journals that are hard to read out of order: interleaved files, boots, clocks that jump, copies and damage.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { HEADER } from "../../core/journal/file/format.ts";
import { allOf, EVERYTHING, has, type Match, not } from "../../core/journal/query/match.ts";
import { Order } from "../../core/journal/query/order.ts";
import { JournalReader } from "../../core/journal/query/reader.ts";
import { type Range, Selection } from "../../core/journal/query/selection.ts";
import { formatCursor } from "../../core/journal/render/mod.ts";
import type { OutputMode } from "../../core/journal/render/options.ts";
import { createPrinter, type Printer, type PrintOptions } from "../../core/journal/render/printer.ts";
import { compileSearch, type Search } from "../../core/journal/search/mod.ts";
import { ByteSink } from "../../core/text/byte-sink.ts";
import type { Random } from "../rig/random.ts";
import { scratchDirectory } from "../rig/scratch.ts";
import { randomFormat } from "./scenario.ts";
import { EPOCH, openForTest } from "./small.ts";
import { journalBytes, type LogEntry } from "./writer.ts";

const RARE = ["upstream Timeout after 3s", "timeout", `${"long ".repeat(150)}timeout`, "disk 7 failed", "ab"];

function harm(bytes: Buffer, random: Random): Buffer {
  const at = random.between(bytes.readUInt32LE(HEADER.dataTableOffset), bytes.length - 9);
  const kind = random.below(5);
  if (kind === 0) return bytes.subarray(0, at);
  if (kind === 1) return bytes.fill(0, at, Math.min(bytes.length, at + random.pick([8, 64, 4096])));
  if (kind === 2) bytes.write("timeout", Math.max(bytes.indexOf("request", at), at));
  else if (kind === 3)
    bytes.writeUInt32LE(bytes.indexOf("MESSAGE=disk") - 72 > 0 ? bytes.indexOf("MESSAGE=disk") - 72 : 8, at & ~3);
  else (bytes[at] as number) ^= 1 << random.below(8);
  return bytes;
}

function machineFiles(random: Random, count: number): Buffer[] {
  const files: { seqnumId: string; entries: LogEntry[] }[] = [];
  const open = new Map<boolean, LogEntry[]>();
  const [machineId, userShare, jumps] = [random.hex(32), random.pick([0, 0.01, 0.4]), random.pick([0, 0, 0.002])];
  let [seqnumId, bootId, realtime, monotonic] = [random.hex(32), random.hex(32), EPOCH, 0];
  for (let seqnum = 1; seqnum <= count; seqnum++) {
    if (random.chance(2 / count)) [bootId, monotonic] = [random.hex(32), 0];
    if (random.chance(1.5 / count)) open.clear();
    if (open.size === 0 && random.chance(0.3)) seqnumId = random.hex(32);
    realtime += random.chance(jumps) ? -random.below(3e8) : 1e6;
    monotonic += 1e6;
    const text = random.chance(0.01) ? random.pick(RARE) : random.chance(0.3) ? "all is well" : `request ${seqnum}`;
    const fields = [`MESSAGE=${text}`, `SYSLOG_IDENTIFIER=${random.pick(["a", "a", "a", "b"])}`];
    if (random.chance(0.01)) fields.push(random.pick(["NOTE=timeout", "MESSAGE=second timeout"]));
    open
      .getOrInsertComputed(
        random.chance(userShare),
        () => files[files.push({ seqnumId, entries: [] }) - 1]?.entries ?? [],
      )
      .push({ seqnum, realtime, monotonic, bootId, fields });
  }
  if (random.chance(0.2)) files.push(random.pick(files));
  return files.map(({ entries, ...ids }) => {
    const state = random.pick(["archived", "online"] as const);
    return journalBytes(entries, { ...ids, machineId, fileId: random.hex(32), state, ...randomFormat(random) });
  });
}

/** Returns the paths of the files. */
export function writeTangle(random: Random, count: number): string[] {
  const directory = scratchDirectory();
  const files = [...machineFiles(random, count), ...(random.chance(0.2) ? machineFiles(random, count / 2) : [])];
  const isHarmed = random.chance(0.4);
  return files.map((bytes, index) => {
    const path = join(directory, `${index}.journal`);
    writeFileSync(path, isHarmed && random.chance(0.6) ? harm(bytes, random) : bytes);
    return path;
  });
}

export interface Query {
  match: Match;
  range: Range;
  search: Search;
  mode: OutputMode;
}

export function randomQuery(random: Random, { count, pattern }: { count: number; pattern: string | undefined }): Query {
  const time = (): bigint | undefined => (random.chance(0.25) ? BigInt(EPOCH + random.below(count) * 1e6) : undefined);
  const identifier = has("SYSLOG_IDENTIFIER", "a");
  return {
    match: random.pick([EVERYTHING, EVERYTHING, identifier, allOf([identifier, not(has("MESSAGE", "all is well"))])]),
    range: { since: time(), until: time(), reverse: random.chance(0.3) },
    search: { pattern, excludedPatterns: random.chance(0.2) ? ["upstream|7$"] : [], excludedKinds: [] },
    mode: random.pick(["short", "export", "cat"] as const),
  };
}

export function printOptionsFor(mode: OutputMode): PrintOptions {
  const off = {
    columns: undefined,
    fields: undefined,
    palette: undefined,
    linkHost: undefined,
    showAll: false,
    firstLineOnly: false,
  };
  return {
    ...off,
    mode,
    utc: true,
    utf8: true,
    showHostname: true,
    hiddenIdentifiers: new Set(),
    announcesBoots: true,
  };
}

/** All that can be seen of a query: the output, the cursors and the damage met. `prepare` may print some of it. */
export async function outcomeOf(
  paths: readonly string[],
  { match, range, search, mode }: Query,
  prepare: (printer: Printer) => unknown = () => {},
): Promise<unknown> {
  using files = new DisposableStack();
  const order = new Order(paths.map((path) => files.use(openForTest(path))));
  const selection = new Selection(new JournalReader(order, match), { ...range, ...compileSearch(search) }).start();
  const printer = createPrinter(selection, new ByteSink(), printOptionsFor(mode));
  await prepare(printer);
  while (printer.printNext());
  const { count, latest, overshoot } = selection;
  return {
    output: printer.sink.contents().toString("latin1"),
    count,
    cursors: [latest, overshoot].map((stamp) => stamp && formatCursor(stamp)),
    salvaged: order.files.map(({ salvagedEntries }) => salvagedEntries),
  };
}
