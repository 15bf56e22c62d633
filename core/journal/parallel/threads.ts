// Worker threads that only ever help: whatever they leave undone, the main thread does.

import { getEnv } from "../../../native/libc/mod.ts";
import { parseInteger } from "../../text/integer.ts";

/** Each takes about 30 MB, and more of them would only wait for the one that writes. */
const MOST_THREADS = 4;

export const sharedCounters = (count: number): Int32Array => new Int32Array(new SharedArrayBuffer(4 * count));

/** The number of all threads, however small the work. */
export const chosenThreads = (): number | undefined => parseInteger(getEnv("SDBOX_THREADS") ?? "", { min: 1, max: 64 });

/** How many threads to use beside the main one, for work that would repay `shares` of them. */
export function helpersFor(shares: number): number {
  return (chosenThreads() ?? Math.min(navigator.hardwareConcurrency, MOST_THREADS, 1 + Math.floor(shares))) - 1;
}

/** `program` is the URL of a module that is a chunk of its own. */
export function startThreads(program: string, count: number): Worker[] {
  const threads: Worker[] = [];
  try {
    while (threads.length < count) threads.push(Object.assign(new Worker(program), { onerror() {} }));
  } catch {
    // Fewer will do.
  }
  return threads;
}
