// Starts the threads that help to print. This file is also their program, so it must be imported on demand: that
// makes it a chunk of its own.

import { ByteSink } from "../../text/byte-sink.ts";
import { unlessDamaged } from "../file/damage.ts";
import { BACKWARD, FORWARD } from "../file/entry-list.ts";
import { IndexedFile } from "../file/indexed-file.ts";
import { JournalSource, type SourceLoan } from "../file/source.ts";
import type { Match } from "../query/match.ts";
import { Order } from "../query/order.ts";
import { JournalReader } from "../query/reader.ts";
import { type Range, Selection } from "../query/selection.ts";
import { createPrinter, type Printer, type PrintOptions } from "../render/printer.ts";
import { compileSearch, type Search } from "../search/mod.ts";
import { conduct, helpPrinting, type Output } from "./conductor.ts";
import { Planner } from "./planner.ts";
import { createRing, type Ring } from "./ring.ts";
import { helpersFor, startThreads } from "./threads.ts";

/** A thread has to start, and then to compile the reader for itself. */
const ENTRIES_WORTH_A_THREAD = 1_000_000;
/** Every thread has a cache and a share of the pool for each file that is in use. */
const MOST_FILES = 256;
const SLOTS_PER_THREAD = 4;

export interface Job {
  search: Search;
  options: PrintOptions;
}

interface Assignment extends Job {
  files: SourceLoan[];
  /** Indexes into `files`. */
  members: number[];
  match: Match;
  range: Pick<Range, "cursor" | "since" | "until" | "reverse">;
  ring: Ring;
}

export function printerFor({ files, members, match, range, search, options }: Assignment): Printer {
  const order = new Order(files.map((loan) => new IndexedFile(JournalSource.borrow(loan))));
  const reader = new JournalReader(order, match).confine(members, range.reverse ? BACKWARD : FORWARD);
  return createPrinter(new Selection(reader, { ...range, ...compileSearch(search) }), new ByteSink(0), options);
}

/** Undefined if threads cannot help with the rest of the selection. `helpersFor` says how many would. */
export function assign(
  { reader, range }: Selection,
  job: Job,
  helpersFor: (shares: number) => number,
): { assignment: Assignment; planner: Planner; helpers: number } | undefined {
  const { files } = reader.order;
  const loans = files.flatMap(({ source }) => source.lend() ?? []);
  if (files.length > MOST_FILES || loans.length < files.length) return undefined;
  if (files.some(({ damage }) => damage !== undefined) || reader.leadingStream() === undefined) return undefined;
  const planner = unlessDamaged(() => new Planner(reader));
  const helpers = helpersFor((planner?.entriesLeft ?? 0) / ENTRIES_WORTH_A_THREAD);
  if (planner === undefined || helpers === 0) return undefined;
  const { cursor, since, until, reverse = false } = range;
  const assignment: Assignment = {
    ...job,
    files: loans,
    members: reader.members.map(({ file }) => files.indexOf(file)),
    match: reader.match,
    range: { cursor, since, until, reverse },
    ring: createRing({ slots: SLOTS_PER_THREAD * (helpers + 1), files: reader.members.length }),
  };
  return { assignment, planner, helpers };
}

/** Prints as much of the rest as other threads can help with, which may be nothing. */
export function printWithThreads(
  printer: Printer,
  { job, ...pace }: { job: Job; output: Output; bytesPerEntry: number },
): void {
  const plan = assign(printer.selection, job, helpersFor);
  if (plan === undefined) return;
  const { assignment, planner, helpers } = plan;
  for (const thread of startThreads(import.meta.url, helpers)) thread.postMessage(assignment);
  printer.selection.skipper = undefined;
  conduct(printer, { ...pace, planner, ring: assignment.ring, makeSpare: () => printerFor(assignment) });
}

if (!Bun.isMainThread) {
  addEventListener("message", ({ data }: MessageEvent<Assignment>) => helpPrinting(() => printerFor(data), data.ring), {
    once: true,
  });
}
