import { UsageError } from "../exit.ts";
import type { OptionTable } from "../options/mod.ts";

export const table: OptionTable<object> = { name: "sdbox initrd", summary: "Not supported.", usage: [], groups: [] };

export function run(): number {
  throw new UsageError("sdbox initrd is not supported");
}
