// Learns how long the rest of some output would take, by printing the start of it.

import { CLOCK_THREAD_CPUTIME_ID } from "../../../native/libc/abi.ts";
import { clockMicroseconds } from "../../../native/libc/time.ts";
import { unlessDamaged } from "../file/damage.ts";
import type { JournalReader } from "../query/reader.ts";
import { Planner } from "./planner.ts";
import { chosenThreads } from "./threads.ts";

/** The pace says nothing until the JIT has done its work, and a thread would only take the JIT's core until then. */
const WARM_UP_MS = 300;
const TRIAL_MS = 50;

/** Prints a few entries on this thread. Returns the size of the output, or undefined if the entries ran out. */
export type Stint = () => number | undefined;

export interface Pace {
  msLeft: number;
  /** For each entry of the files, whether it matched or not. */
  bytesPerEntry: number;
}

/** Waiting for a slow reader, or for a core, is nothing that threads could shorten. */
const busyMs = (): number => clockMicroseconds(CLOCK_THREAD_CPUTIME_ID) / 1000;

function entriesLeft(reader: JournalReader): number {
  return (reader.leadingStream() && unlessDamaged(() => new Planner(reader).entriesLeft)) ?? 0;
}

/** As one long stint. */
function printFor(ms: number, printStint: Stint): number | undefined {
  const end = busyMs() + (chosenThreads() === undefined ? ms : 0);
  for (let bytes = 0, size = printStint(); size !== undefined; size = printStint()) {
    bytes += size;
    if (busyMs() >= end) return bytes;
  }
  return undefined;
}

/** Undefined if there is no rest, or its length cannot be told. */
export function measurePace(reader: JournalReader, printStint: Stint): Pace | undefined {
  if (printFor(WARM_UP_MS, printStint) === undefined) return undefined;
  const [before, start] = [entriesLeft(reader), busyMs()];
  const bytes = printFor(TRIAL_MS, printStint);
  const [ms, left] = [busyMs() - start, entriesLeft(reader)];
  if (bytes === undefined || left === 0 || left >= before) return undefined;
  return { msLeft: (ms * left) / (before - left), bytesPerEntry: bytes / (before - left) };
}
