// Starts the threads that help to print. This file is also their program, so it must be imported on demand: that
// makes it a chunk of its own.

import { CLOCK_THREAD_CPUTIME_ID } from "../../../native/libc/abi.ts";
import { clockMicroseconds } from "../../../native/libc/time.ts";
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
import { chosenThreads, helpersFor, startThreads } from "./threads.ts";

/** The pace says nothing until the JIT has done its work, and a thread would only take the JIT's core until then. */
const WARM_UP_MS = 300;
const TRIAL_MS = 50;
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

interface Outlet {
  output: Output;
  /** Prints a few entries on this thread. Returns the size of the output, or undefined if the entries ran out. */
  printStint(): number | undefined;
}

/** Waiting for a slow reader, or for a core, is nothing that threads could shorten. */
const busyMs = (): number => clockMicroseconds(CLOCK_THREAD_CPUTIME_ID) / 1000;

/** Prints for a while, to learn how long the rest would take. Undefined if there is no rest, or it cannot be told. */
function measurePace(
  { reader }: Selection,
  { printStint }: Outlet,
): { msLeft: number; bytesPerEntry: number } | undefined {
  const entriesLeft = (): number =>
    (reader.leadingStream() && unlessDamaged(() => new Planner(reader).entriesLeft)) ?? 0;
  function printFor(ms: number): number | undefined {
    const end = busyMs() + (chosenThreads() === undefined ? ms : 0);
    for (let bytes = 0, size = printStint(); size !== undefined; size = printStint()) {
      bytes += size;
      if (busyMs() >= end) return bytes;
    }
    return undefined;
  }
  if (printFor(WARM_UP_MS) === undefined) return undefined;
  const [before, start] = [entriesLeft(), busyMs()];
  const bytes = printFor(TRIAL_MS);
  const [ms, left] = [busyMs() - start, entriesLeft()];
  if (bytes === undefined || left === 0 || left >= before) return undefined;
  return { msLeft: (ms * left) / (before - left), bytesPerEntry: bytes / (before - left) };
}

/** Prints as much of the rest as other threads can help with, which may be nothing. */
export function printWithThreads(printer: Printer, { job, ...outlet }: Outlet & { job: Job }): void {
  const { selection } = printer;
  if (selection.reader.order.files.length > MOST_FILES || helpersFor(Number.POSITIVE_INFINITY) === 0) return;
  const pace = measurePace(selection, outlet);
  if (pace === undefined || selection.skipper?.isLeaping) return;
  const helpers = helpersFor(pace.msLeft / MS_WORTH_A_THREAD);
  const plan = helpers === 0 ? undefined : assign(selection, job, helpers);
  if (plan === undefined) return;
  const { assignment, planner } = plan;
  for (const thread of startThreads(import.meta.url, helpers)) thread.postMessage(assignment);
  selection.skipper = undefined;
  conduct(printer, {
    output: outlet.output,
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
