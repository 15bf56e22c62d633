// --patterns.

import { type Kind, MOST_PATTERNS, patternsOf } from "../../../core/journal/patterns/mod.ts";
import type { Order } from "../../../core/journal/query/order.ts";
import { escapeForTerminal } from "../../../core/text/escape.ts";
import { LOG_LEVELS } from "../../../core/text/log-level.ts";
import { formatDate, formatHourMinute, twoDigits } from "../../../core/time/format.ts";
import { SECOND } from "../../../core/time/span.ts";
import { decodeBytes } from "../../../native/bytes.ts";
import { breakDownTime, type ZonedTime } from "../../../native/libc/time.ts";
import { bold, paint, type Style } from "../../shared/output/color.ts";
import { log } from "../../shared/output/log.ts";
import { printLine } from "../../shared/output/stdout.ts";
import { finishSelection, selectOnce } from "../select.ts";
import type { Settings } from "../settings.ts";
import { isJson, jsonValue, printCsv, printRecord } from "./records.ts";

const WIDEST_IDENTIFIER = 28;
const LONGEST_EXAMPLE = 160;
const PRIORITY_STYLES: readonly Style[] = ["boldRed", "boldRed", "boldRed", "boldRed", "boldYellow", "bold"];
const COLUMNS = ["pattern", "count", "first", "last", "identifier", "identifiers", "priority", "example"] as const;

function recordOf({ pattern, count, first, last, identifiers, priority, example }: Kind) {
  const [identifier = null] = [...identifiers].reduce<[string?, number?]>(
    (most, next) => (next[1] > (most[1] ?? 0) ? next : most),
    [],
  );
  return {
    pattern: pattern ?? null,
    count,
    first,
    last,
    identifier,
    identifiers: identifiers.size,
    priority,
    example: decodeBytes(example),
  };
}

type Row = ReturnType<typeof recordOf>;

const oneLine = (text: string): string => text.split("\n").map(escapeForTerminal).join("\\n");

function printTable(rows: readonly Row[], { utc = false, quiet }: Settings): void {
  const time = (realtime: number): string => {
    const parts = breakDownTime(Math.floor(realtime / SECOND), { utc }) as ZonedTime;
    return `${formatDate(parts)} ${formatHourMinute(parts)}:${twoDigits(parts.second)}`;
  };
  const sender = ({ identifier, identifiers }: Row): string =>
    `${escapeForTerminal(identifier ?? "-")}${identifiers > 1 ? ` +${identifiers - 1}` : ""}`;
  const countWidth = rows.reduce((widest, { count }) => Math.max(widest, String(count).length), "COUNT".length);
  const senderWidth = rows.reduce(
    (widest, row) => Math.max(widest, Math.min(WIDEST_IDENTIFIER, sender(row).length)),
    "IDENTIFIER".length,
  );
  const lead = (count: string, first: string, last: string, worst: string, identifier: string): string =>
    `${count.padStart(countWidth)} ${first.padEnd(19)} ${last.padEnd(19)} ${worst.padEnd(7)} ${identifier.padEnd(senderWidth)}`;
  if (!quiet) printLine(bold(`${lead("COUNT", "FIRST", "LAST", "WORST", "IDENTIFIER")} PATTERN`));
  for (const row of rows) {
    const { pattern, count, first, last, priority, example } = row;
    const style = PRIORITY_STYLES[priority];
    const text = pattern === null ? "(other messages, beyond the limit on patterns)" : oneLine(pattern);
    const sample = oneLine(example);
    const note =
      sample === text
        ? ""
        : paint(
            "grey",
            `  e.g. ${sample.length > LONGEST_EXAMPLE ? `${sample.slice(0, LONGEST_EXAMPLE).toWellFormed()}...` : sample}`,
          );
    printLine(
      `${lead(String(count), time(first), time(last), LOG_LEVELS[priority] as string, sender(row))} ${style ? paint(style, text) : text}${note}`,
    );
  }
}

export async function showPatterns(order: Order, settings: Settings): Promise<number> {
  const selection = await selectOnce(order, settings);
  const { kinds, rest } = patternsOf(selection);
  const largest = kinds.slice(0, settings.top);
  const rows = [...(settings.rarestFirst ? largest.reverse() : largest), ...(rest ? [rest] : [])].map(recordOf);
  if (settings.mode === "csv")
    printCsv(
      COLUMNS,
      rows.map((row) => COLUMNS.map((column) => row[column])),
    );
  else if (isJson(settings)) {
    for (const row of rows)
      printRecord(
        { ...row, identifier: row.identifier && jsonValue(row.identifier), example: jsonValue(row.example) },
        settings,
      );
  } else if (rows.length > 0) printTable(rows, settings);
  else if (!settings.quiet) printLine("-- No entries --");
  if (rest !== undefined)
    log.warn(
      `The limit on patterns (${MOST_PATTERNS}, or 2 MiB of them) was reached: ${rest.count} messages of further kinds share the last row`,
    );
  finishSelection(selection, settings);
  return 0;
}
