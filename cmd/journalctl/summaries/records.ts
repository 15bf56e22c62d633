// Tables and summaries as CSV, or in the JSON variant that -o names.

import { isPrintable } from "../../../core/journal/render/printable.ts";
import { csvRow } from "../../../core/text/csv.ts";
import { encodeBytes } from "../../../native/bytes.ts";
import { formatJson, type Json, type JsonObject } from "../../shared/output/json.ts";
import { print } from "../../shared/output/stdout.ts";
import type { Settings } from "../settings.ts";

type Cell = string | number | bigint | null;

export const isJson = ({ mode }: Settings): boolean => mode.startsWith("json");
export const wantsRecords = (settings: Settings): boolean => isJson(settings) || settings.mode === "csv";

export function printRecord(value: Json, { mode }: Settings): void {
  const text = formatJson(value, mode === "json-pretty" ? "pretty" : "short");
  print(mode === "json-sse" ? `data: ${text}\n\n` : `${mode === "json-seq" ? "\x1e" : ""}${text}\n`);
}

export function printCsv(columns: readonly string[], rows: Iterable<readonly Cell[]>): void {
  print(csvRow(columns));
  for (const row of rows) print(csvRow(row.map((cell) => String(cell ?? ""))));
}

/** As in an entry, a value that is not printable text is an array of bytes. */
export function jsonValue(value: string): Json {
  return isPrintable(encodeBytes(value)) ? value : [...encodeBytes(value)];
}

/** The members that say which values of the --count-by fields a record is about. */
export function valueMembers(values: readonly string[]): JsonObject {
  const [value, other] = values.map(jsonValue);
  return other === undefined ? { value } : { values: values.map(jsonValue) };
}
