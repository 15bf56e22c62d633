// A table that a tool can also print as JSON, and the options that choose between the two.

import type { Flag } from "../options/mod.ts";
import { type JsonMode, type JsonObject, printJson } from "./json.ts";
import { startPager } from "./pager.ts";
import { type Column, printTable } from "./table.ts";

export interface ListingSettings {
  json: JsonMode;
  noPager?: boolean;
  noLegend?: boolean;
}

export const noPagerOption: Flag<ListingSettings> = {
  long: "no-pager",
  help: "Do not start a pager",
  apply: (settings) => Object.assign(settings, { noPager: true }),
};

export const noLegendOption: Flag<ListingSettings> = {
  long: "no-legend",
  help: "Leave out a table's header",
  apply: (settings) => Object.assign(settings, { noLegend: true }),
};

export interface Listing<Row> {
  columns: readonly Column[];
  rows: readonly Row[];
  cells(row: Row): string[];
}

export function printListing<Row extends JsonObject>(
  { columns, rows, cells }: Listing<Row>,
  { json, noPager, noLegend }: ListingSettings,
): void {
  if (!noPager && json !== "short") startPager();
  if (json === "off") printTable(columns, rows.map(cells), { header: !noLegend });
  else printJson(rows, json);
}
