// Entries over time, with errors and warnings counted apart: all together, or a series for each value of some fields.

import { Failure } from "../../../native/failure.ts";
import { breakDownTime } from "../../../native/libc/time.ts";
import { DAY, HOUR, MINUTE, SECOND, WEEK } from "../../time/span.ts";
import { FieldCache, UNWANTED } from "../file/fields/field-cache.ts";
import type { Selection } from "../query/selection.ts";
import { INFO, parsePriority } from "../render/options.ts";
import { Combinations } from "./combinations.ts";
import { type Count, largestFirst } from "./count.ts";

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
/** With the heading, a chart has at most 48 lines. */
const AUTOMATIC_ROWS = 47;
/** A longer stretch without entries is shown as one row. */
export const MOST_EMPTY_ROWS = 3;
const MOST_BUCKETS = 1_000_000;
/** The epoch was a Thursday; weeks start on Monday. */
const FIRST_MONDAY = 4 * DAY;
const WARNING = 4;
const ONE_SERIES = [0];

export interface Bucket {
  start: number;
  count: number;
  /** Entries of priority err or worse. */
  errors: number;
  warnings: number;
}

export interface Series extends Count {
  /** Those that have entries, oldest first. */
  buckets: Bucket[];
}

export interface Histogram {
  interval: number;
  /** Largest first. */
  series: Series[];
}

/** The buckets of one interval, by the number of their series. */
type Column = Map<number, Bucket>;

class Tally {
  readonly columns = new Map<number, Column>();
  size = 0;

  constructor(
    readonly interval: number,
    readonly origin: number,
  ) {}

  startOf(time: number): number {
    return this.origin + Math.floor((time - this.origin) / this.interval) * this.interval;
  }

  bucketAt(start: number, series: number): Bucket {
    return this.columns.get(start)?.get(series) ?? this.#add(start, series);
  }

  #add(start: number, series: number): Bucket {
    if (++this.size > MOST_BUCKETS)
      throw new Failure(`Cannot draw more than ${MOST_BUCKETS} bars: choose a longer interval`);
    return this.columns.getOrInsert(start, new Map()).getOrInsert(series, { start, count: 0, errors: 0, warnings: 0 });
  }

  coarser(): Tally {
    const tally = new Tally(INTERVALS.find((interval) => interval > this.interval) ?? this.interval * 2, this.origin);
    for (const column of this.columns.values()) {
      for (const [series, { start, count, errors, warnings }] of column) {
        const bucket = tally.bucketAt(tally.startOf(start), series);
        bucket.count += count;
        bucket.errors += errors;
        bucket.warnings += warnings;
      }
    }
    return tally;
  }

  bySeries(): Map<number, Bucket[]> {
    const series = new Map<number, Bucket[]>();
    for (const [, column] of [...this.columns].sort(([a], [b]) => a - b))
      for (const [number, bucket] of column) series.getOrInsert(number, []).push(bucket);
    return series;
  }

  /** Of the longest chart, with the rows that stand for intervals without entries. */
  rowCount(): number {
    const rowsUpTo = ({ start }: Bucket, before: Bucket | undefined): number => {
      const empty = before === undefined ? 0 : Math.round((start - before.start) / this.interval) - 1;
      return 1 + (empty > MOST_EMPTY_ROWS ? 1 : empty);
    };
    return this.bySeries()
      .values()
      .map((buckets) => buckets.reduce((rows, bucket, index) => rows + rowsUpTo(bucket, buckets[index - 1]), 0))
      .reduce((most, rows) => Math.max(most, rows), 0);
  }
}

/**
 * Without an interval, takes the shortest that fits a screen. Buckets start on round times of the first entry's zone.
 * With `names`, each combination of those fields' values has a series.
 */
export function histogramOf(
  selection: Selection,
  { interval, utc, names }: { interval: number | undefined; utc: boolean; names: readonly string[] },
): Histogram {
  const priorities = new FieldCache({
    readsOriginal: true,
    roleOf: ({ text }) => (text === "PRIORITY" ? 0 : UNWANTED),
    render: (_, { bytes, start, end }, name) => parsePriority(bytes, start + name.prefixLength, end),
  });
  const combinations = names.length === 0 ? undefined : new Combinations(names);
  let entry = selection.next();
  const zoneOffset = breakDownTime(Math.floor((entry?.realtime ?? 0) / SECOND), { utc })?.offset ?? 0;
  let tally = new Tally(interval ?? SECOND, FIRST_MONDAY - zoneOffset * SECOND);
  for (; entry !== undefined; entry = selection.next()) {
    const record = priorities.loadFirst(entry);
    const priority = record < 0 ? INFO : priorities.number(record);
    const start = tally.startOf(entry.realtime);
    for (const series of combinations?.of(entry) ?? ONE_SERIES) {
      const bucket = tally.bucketAt(start, series);
      bucket.count++;
      if (priority < WARNING) bucket.errors++;
      if (priority === WARNING) bucket.warnings++;
    }
    while (interval === undefined && tally.columns.size > AUTOMATIC_ROWS) tally = tally.coarser();
  }
  while (interval === undefined && tally.rowCount() > AUTOMATIC_ROWS) tally = tally.coarser();
  const series = [...tally.bySeries()].map(([number, buckets]) => ({
    values: combinations?.valuesOf(number) ?? [],
    count: buckets.reduce((sum, { count }) => sum + count, 0),
    buckets,
  }));
  return { interval: tally.interval, series: series.sort(largestFirst) };
}
