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
import { measurePace, type Stint } from "./pace.ts";
import { Planner } from "./planner.ts";
import { createRing, type Ring } from "./ring.ts";
import { helpersFor, startThreads } from "./threads.ts";

/** A thread compiles the reader for itself, which takes much longer if it must share a core with the compiler. */
const MS_WORTH_A_THREAD = navigator.hardwareConcurrency > 3 ? 500 : 1300;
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

/** Undefined if the rest of the selection cannot be shared out. */
export function assign(
  { reader, range }: Selection,
  job: Job,
  helpers: number,
): { assignment: Assignment; planner: Planner } | undefined {
  const { files } = reader.order;
  const loans = files.flatMap(({ source }) => source.lend() ?? []);
  if (loans.length < files.length) return undefined;
  if (files.some(({ damage }) => damage !== undefined) || reader.leadingStream() === undefined) return undefined;
  const planner = unlessDamaged(() => new Planner(reader));
  if (planner === undefined) return undefined;
  const { cursor, since, until, reverse = false } = range;
  const assignment: Assignment = {
    ...job,
    files: loans,
    members: reader.members.map(({ file }) => files.indexOf(file)),
    match: reader.match,
    range: { cursor, since, until, reverse },
    ring: createRing({ slots: SLOTS_PER_THREAD * (helpers + 1), files: reader.members.length }),
  };
  return { assignment, planner };
}

/** Prints as much of the rest as other threads can help with, which may be nothing. */
export function printWithThreads(
  printer: Printer,
  { job, output, printStint }: { job: Job; output: Output; printStint: Stint },
): void {
  const { selection } = printer;
  if (selection.reader.order.files.length > MOST_FILES || helpersFor(Number.POSITIVE_INFINITY) === 0) return;
  const pace = measurePace(selection.reader, printStint);
  if (pace === undefined || selection.skipper?.isLeaping) return;
  const helpers = helpersFor(pace.msLeft / MS_WORTH_A_THREAD);
  const plan = helpers === 0 ? undefined : assign(selection, job, helpers);
  if (plan === undefined) return;
  const { assignment, planner } = plan;
  for (const thread of startThreads(import.meta.url, helpers)) thread.postMessage(assignment);
  selection.skipper = undefined;
  conduct(printer, {
    output,
    bytesPerEntry: pace.bytesPerEntry,
    planner,
    ring: assignment.ring,
    makeSpare: () => printerFor(assignment),
  });
}

if (!Bun.isMainThread) {
  addEventListener("message", ({ data }: MessageEvent<Assignment>) => helpPrinting(() => printerFor(data), data.ring), {
    once: true,
  });
}
