import { type Bucket, type Histogram, histogramOf } from "../../../core/journal/query/histogram.ts";
import type { Order } from "../../../core/journal/query/order.ts";
import { formatDate, formatHourMinute, twoDigits } from "../../../core/time/format.ts";
import { formatTimeSpan, MINUTE, SECOND } from "../../../core/time/span.ts";
import { breakDownTime, type ZonedTime } from "../../../native/libc/time.ts";
import { paint, type Style } from "../../shared/output/color.ts";
import { printLine } from "../../shared/output/stdout.ts";
import { columns, glyph } from "../../shared/output/terminal.ts";
import { finishSelection, select } from "../select.ts";
import type { Settings } from "../settings.ts";
import { isJson, printRecord } from "./records.ts";

/** A longer stretch without entries is shown as one line. */
const MOST_EMPTY_ROWS = 3;
const NARROWEST_BAR = 10;

/** Each kind has its own character, so that a chart can be read without colours. */
const KINDS: readonly { name: string; style: Style; fill: [string, string]; count(bucket: Bucket): number }[] = [
  { name: "errors", style: "boldRed", fill: ["█", "#"], count: ({ errors }) => errors },
  { name: "warnings", style: "boldYellow", fill: ["▒", "+"], count: ({ warnings }) => warnings },
  { name: "other", style: "grey", fill: ["░", "."], count: ({ count, errors, warnings }) => count - errors - warnings },
];

function bar(bucket: Bucket, scale: number): string {
  // One error among a million entries is what the reader is looking for, so nothing rounds down to no cell.
  return KINDS.filter(({ count }) => count(bucket) > 0)
    .map(({ style, fill, count }) =>
      paint(style, glyph(...fill).repeat(Math.max(1, Math.round(count(bucket) * scale)))),
    )
    .join("");
}

function label(start: number, interval: number, utc: boolean): string {
  const time = breakDownTime(Math.floor(start / SECOND), { utc }) as ZonedTime;
  const seconds = interval % MINUTE === 0 ? "" : `:${twoDigits(time.second)}`;
  const fraction = interval % SECOND === 0 ? "" : `.${String(start % SECOND).padStart(6, "0")}`;
  return `${formatDate(time)} ${formatHourMinute(time)}${seconds}${fraction}`;
}

function drawChart({ interval, buckets }: Histogram, { utc = false, quiet }: Settings): void {
  const largest = buckets.reduce((most, { count }) => Math.max(most, count), 0);
  const numberWidth = Math.max(5, String(largest).length);
  const labelWidth = label(0, interval, utc).length;
  const row = (name: string, numbers: (string | number)[], rest: string): string =>
    [name.padEnd(labelWidth), ...numbers.map((number) => String(number || "").padStart(numberWidth)), rest]
      .join(" ")
      .trimEnd();
  const scale = Math.max(NARROWEST_BAR, columns() - labelWidth - 3 * (numberWidth + 1) - KINDS.length) / largest;
  const legend = KINDS.map(({ name, style, fill }) => `${paint(style, glyph(...fill))} ${name}`).join("  ");
  if (!quiet) printLine(row(`EACH ${formatTimeSpan(interval)}`, ["ALL", "ERR", "WARN"], legend));

  for (const [index, bucket] of buckets.entries()) {
    const gapStart = (buckets[index - 1]?.start ?? bucket.start) + interval;
    if (bucket.start - gapStart > MOST_EMPTY_ROWS * interval)
      printLine(paint("grey", `(nothing for ${formatTimeSpan(bucket.start - gapStart)})`));
    else
      for (let start = gapStart; start < bucket.start; start += interval)
        printLine(row(label(start, interval, utc), ["0"], ""));
    printLine(
      row(label(bucket.start, interval, utc), [bucket.count, bucket.errors, bucket.warnings], bar(bucket, scale)),
    );
  }
}

export function showHistogram(order: Order, settings: Settings): number {
  const selection = select(order, settings);
  const histogram = histogramOf(selection, { interval: settings.histogramInterval, utc: settings.utc ?? false });
  if (isJson(settings)) {
    for (const { start, ...counts } of histogram.buckets)
      printRecord({ start, end: start + histogram.interval, ...counts }, settings);
  } else if (histogram.buckets.length > 0) drawChart(histogram, settings);
  else if (!settings.quiet) printLine("-- No entries --");
  finishSelection(selection, settings);
  return 0;
}
