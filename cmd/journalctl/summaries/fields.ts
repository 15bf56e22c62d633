// -N, -F and --disk-usage.

import { redactValue } from "../../../core/journal/file/fields/redaction.ts";
import type { Order } from "../../../core/journal/query/order.ts";
import { distinctNames, distinctValues } from "../../../core/journal/query/values.ts";
import { escapeForTerminal } from "../../../core/text/escape.ts";
import { formatBytes } from "../../../core/text/size.ts";
import { printLine } from "../../shared/output/stdout.ts";
import { fieldNameValue } from "../options/values.ts";
import type { Settings } from "../settings.ts";

export function listFields({ files }: Order): number {
  for (const name of distinctNames(files)) printLine(escapeForTerminal(name));
  return 0;
}

export function listValues({ files }: Order, settings: Settings): number {
  const field = fieldNameValue(settings.field ?? "");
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
