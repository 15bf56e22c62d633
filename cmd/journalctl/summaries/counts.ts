// --count-by.

import type { Order } from "../../../core/journal/query/order.ts";
import { countAll, countSelected, largestFirst } from "../../../core/journal/summary/count.ts";
import { escapeForTerminal } from "../../../core/text/escape.ts";
import { printLine } from "../../shared/output/stdout.ts";
import { finishSelection, selectOnce } from "../select.ts";
import type { Settings } from "../settings.ts";
import { isJson, printCsv, printRecord, valueMembers } from "./records.ts";

/** One long value must not push all the other rows off the screen. */
const WIDEST_COLUMN = 60;

function printRows(rows: readonly { values: string[]; count: number }[]): void {
  const shown = rows.map(({ values }) => values.map(escapeForTerminal));
  const widths = (shown[0] ?? [])
    .slice(0, -1)
    .map((_, column) =>
      shown.reduce(
        (widest, cells) => Math.max(widest, Math.min(WIDEST_COLUMN, Bun.stringWidth(cells[column] as string))),
        0,
      ),
    );
  const countWidth = String(rows[0]?.count).length;
  for (const [index, { count }] of rows.entries()) {
    const cells = (shown[index] as string[]).map((cell, column) =>
      column < widths.length
        ? cell + " ".repeat(Math.max(0, (widths[column] as number) - Bun.stringWidth(cell)))
        : cell,
    );
    printLine([String(count).padStart(countWidth), ...cells].join(" "));
  }
}

export async function countBy(order: Order, settings: Settings): Promise<number> {
  const { countedFields: names, redact, showCursor, cursorFile, top } = settings;
  const selection = await selectOnce(order, settings);
  const needsEntries =
    !selection.isWhole || names.length > 1 || redact !== undefined || showCursor || cursorFile !== undefined;
  const counts =
    (needsEntries ? undefined : countAll(order.files, names[0] as string)) ?? countSelected(selection, names);
  const rows = counts.sort(largestFirst).slice(0, top);
  if (settings.mode === "csv")
    printCsv(
      [...names, "count"],
      rows.values().map(({ values, count }) => [...values, count]),
    );
  else if (isJson(settings))
    for (const { values, count } of rows) printRecord({ ...valueMembers(values), count }, settings);
  else printRows(rows);
  finishSelection(selection, settings);
  return 0;
}
