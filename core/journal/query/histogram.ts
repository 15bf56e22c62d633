// Entries over time, with errors and warnings counted apart.

import { Failure } from "../../../native/failure.ts";
import { breakDownTime } from "../../../native/libc/time.ts";
import { DAY, HOUR, MINUTE, SECOND, WEEK } from "../../time/span.ts";
import { FieldCache, UNWANTED } from "../file/field-cache.ts";
import { INFO, parsePriority } from "../render/options.ts";
import type { Selection } from "./selection.ts";

/** Each divides the next, so buckets can be merged as the entries spread. */
const INTERVALS = [
  SECOND,
  5 * SECOND,
  15 * SECOND,
  MINUTE,
  5 * MINUTE,
  15 * MINUTE,
  HOUR,
  3 * HOUR,
  6 * HOUR,
  DAY,
  WEEK,
  4 * WEEK,
  52 * WEEK,
];
const AUTOMATIC_BUCKETS = 48;
const MOST_BUCKETS = 1_000_000;
/** The epoch was a Thursday; weeks start on Monday. */
const FIRST_MONDAY = 4 * DAY;
const WARNING = 4;

export interface Bucket {
  start: number;
  count: number;
  /** Entries of priority err or worse. */
  errors: number;
  warnings: number;
}

export interface Histogram {
  interval: number;
  /** Those that have entries, oldest first. */
  buckets: Bucket[];
}

class Tally {
  readonly buckets = new Map<number, Bucket>();

  constructor(
    readonly interval: number,
    readonly origin: number,
  ) {}

  bucketAt(time: number): Bucket {
    const start = this.origin + Math.floor((time - this.origin) / this.interval) * this.interval;
    return this.buckets.getOrInsertComputed(start, () => ({ start, count: 0, errors: 0, warnings: 0 }));
  }

  coarser(): Tally {
    const tally = new Tally(INTERVALS.find((interval) => interval > this.interval) ?? this.interval * 2, this.origin);
    for (const { start, count, errors, warnings } of this.buckets.values()) {
      const bucket = tally.bucketAt(start);
      bucket.count += count;
      bucket.errors += errors;
      bucket.warnings += warnings;
    }
    return tally;
  }
}

/** Without an interval, takes the shortest that fits a screen. Buckets start on round times of the first entry's zone. */
export function histogramOf(
  selection: Selection,
  { interval, utc }: { interval: number | undefined; utc: boolean },
): Histogram {
  const priorities = new FieldCache({
    roleOf: ({ text }) => (text === "PRIORITY" ? 0 : UNWANTED),
    render: (_, { bytes, start, end }, name) => parsePriority(bytes, start + name.prefixLength, end),
  });
  let entry = selection.next();
  const zoneOffset = breakDownTime(Math.floor((entry?.realtime ?? 0) / SECOND), { utc })?.offset ?? 0;
  let tally = new Tally(interval ?? SECOND, FIRST_MONDAY - zoneOffset * SECOND);
  let bucket: Bucket | undefined;
  for (; entry !== undefined; entry = selection.next()) {
    const time = entry.realtime;
    if (bucket === undefined || time < bucket.start || time >= bucket.start + tally.interval) {
      bucket = tally.bucketAt(time);
      while (interval === undefined && tally.buckets.size > AUTOMATIC_BUCKETS) {
        tally = tally.coarser();
        bucket = tally.bucketAt(time);
      }
      if (tally.buckets.size > MOST_BUCKETS)
        throw new Failure(`Cannot draw more than ${MOST_BUCKETS} bars: choose a longer interval`);
    }
    priorities.load(entry);
    const priority = priorities.count === 0 ? INFO : priorities.number(priorities.records[0] as number);
    bucket.count++;
    if (priority < WARNING) bucket.errors++;
    if (priority === WARNING) bucket.warnings++;
  }
  return { interval: tally.interval, buckets: [...tally.buckets.values()].sort((a, b) => a.start - b.start) };
}
