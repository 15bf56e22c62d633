import type { Order } from "../../../core/journal/query/order.ts";
import { type Bucket, histogramOf, MOST_EMPTY_ROWS, type Series } from "../../../core/journal/summary/histogram.ts";
import { escapeForTerminal } from "../../../core/text/escape.ts";
import { formatDate, formatHourMinute, twoDigits } from "../../../core/time/format.ts";
import { formatTimeSpan, MINUTE, SECOND } from "../../../core/time/span.ts";
import { breakDownTime, type ZonedTime } from "../../../native/libc/time.ts";
import { bold, paint, type Style } from "../../shared/output/color.ts";
import { printLine } from "../../shared/output/stdout.ts";
import { columns, glyph } from "../../shared/output/terminal.ts";
import { finishSelection, selectOnce } from "../select.ts";
import type { Settings } from "../settings.ts";
import { isJson, printCsv, printRecord, valueMembers } from "./records.ts";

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

/** `largest` is the count that gets the full width, in all charts alike. */
function drawChart(
  buckets: readonly Bucket[],
  { interval, largest, settings }: { interval: number; largest: number; settings: Settings },
): void {
  const { utc = false, quiet } = settings;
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

function drawCharts(series: readonly Series[], interval: number, settings: Settings): void {
  const largest = series.flatMap(({ buckets }) => buckets).reduce((most, { count }) => Math.max(most, count), 0);
  for (const [index, { values, count, buckets }] of series.entries()) {
    if (index > 0) printLine();
    const terms = values.map((value, place) => `${settings.countedFields[place]}=${escapeForTerminal(value)}`);
    if (terms.length > 0) printLine(`${bold(terms.join(" "))} (${count})`);
    drawChart(buckets, { interval, largest, settings });
  }
}

export async function showHistogram(order: Order, settings: Settings): Promise<number> {
  const { histogramInterval, utc = false, countedFields: names } = settings;
  const selection = await selectOnce(order, settings);
  const { interval, series: all } = histogramOf(selection, { interval: histogramInterval, utc, names });
  const series = all.slice(0, settings.top);
  const rows = series
    .values()
    .flatMap(({ values, buckets }) =>
      buckets.map(({ start, ...counts }) => ({ values, numbers: { start, end: start + interval, ...counts } })),
    );
  if (settings.mode === "csv")
    printCsv(
      [...names, "start", "end", "count", "errors", "warnings"],
      rows.map(({ values, numbers }) => [...values, ...Object.values(numbers)]),
    );
  else if (isJson(settings))
    for (const { values, numbers } of rows) printRecord({ ...valueMembers(values), ...numbers }, settings);
  else if (series.length > 0) drawCharts(series, interval, settings);
  else if (!settings.quiet) printLine("-- No entries --");
  finishSelection(selection, settings);
  return 0;
}
