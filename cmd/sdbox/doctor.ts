import { UsageError } from "../exit.ts";
import type { OptionTable } from "../options/mod.ts";

export const table: OptionTable<object> = { name: "sdbox doctor", summary: "Not supported.", usage: [], groups: [] };

export function run(): number {
  throw new UsageError("sdbox doctor is not supported");
}
