import { UsageError } from "../exit.ts";
import type { OptionTable } from "../options/mod.ts";

export const table: OptionTable<object> = { name: "sdbox hooks", summary: "Not supported.", usage: [], groups: [] };

export function run(): number {
  throw new UsageError("sdbox hooks is not supported");
}
