// -N, -F, --count-by and --disk-usage.

import { isFieldName } from "../../../core/journal/file/field-name.ts";
import { redactValue } from "../../../core/journal/file/redaction.ts";
import { countAll, countSelected } from "../../../core/journal/query/count.ts";
import { isEverything } from "../../../core/journal/query/match.ts";
import type { Order } from "../../../core/journal/query/order.ts";
import { distinctNames, distinctValues } from "../../../core/journal/query/values.ts";
import { isPrintable } from "../../../core/journal/render/printable.ts";
import { escapeForTerminal } from "../../../core/text/escape.ts";
import { formatBytes } from "../../../core/text/size.ts";
import { compareBytes, encodeBytes } from "../../../native/bytes.ts";
import { UsageError } from "../../shared/exit.ts";
import { printLine } from "../../shared/output/stdout.ts";
import { finishSelection, select } from "../select.ts";
import type { Settings } from "../settings.ts";
import { isJson, printRecord } from "./records.ts";

function chosenField({ field = "" }: Settings): string {
  if (isFieldName(field) && !field.startsWith("__")) return field;
  throw new UsageError(`Cannot use '${field}' as a field name: expected capitals, digits and underscores`);
}

export function listFields({ files }: Order): number {
  for (const name of distinctNames(files)) printLine(escapeForTerminal(name));
  return 0;
}

export function listValues({ files }: Order, settings: Settings): number {
  const field = chosenField(settings);
  const values = distinctValues(files, field);
  const shown = settings.redact === undefined ? values : new Set(values.values().map((it) => redactValue(field, it)));
  for (const value of shown) printLine(value.split("\0", 1)[0]);
  return 0;
}

export function showDiskUsage({ files }: Order): number {
  const bytes = files.reduce((sum, { source }) => sum + source.status.allocated, 0);
  printLine(`Archived and active journals take up ${formatBytes(bytes)} in the file system.`);
  return 0;
}

export function countBy(order: Order, settings: Settings): number {
  const field = chosenField(settings);
  const selection = select(order, settings);
  const { reverse: _, ...bounds } = selection.range;
  const needsEntries =
    !isEverything(selection.reader.match) ||
    Object.values(bounds).some((bound) => bound !== undefined) ||
    settings.redact !== undefined ||
    settings.showCursor ||
    settings.cursorFile !== undefined;
  const counts = (needsEntries ? undefined : countAll(order.files, field)) ?? countSelected(selection, field);
  const rows = [...counts].sort(([a, countA], [b, countB]) => countB - countA || compareBytes(a, b));
  const width = String(rows[0]?.[1]).length;
  for (const [value, count] of rows) {
    if (!isJson(settings)) printLine(`${String(count).padStart(width)} ${escapeForTerminal(value)}`);
    else printRecord({ value: isPrintable(encodeBytes(value)) ? value : [...encodeBytes(value)], count }, settings);
  }
  finishSelection(selection, settings);
  return 0;
}
