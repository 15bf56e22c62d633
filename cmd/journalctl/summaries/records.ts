// Tables and summaries in the JSON variant that -o names.

import { formatJson, type Json } from "../../shared/output/json.ts";
import { print } from "../../shared/output/stdout.ts";
import type { Settings } from "../settings.ts";

export const isJson = ({ mode }: Settings): boolean => mode.startsWith("json");

export function printRecord(value: Json, { mode }: Settings): void {
  const text = formatJson(value, mode === "json-pretty" ? "pretty" : "short");
  print(mode === "json-sse" ? `data: ${text}\n\n` : `${mode === "json-seq" ? "\x1e" : ""}${text}\n`);
}
