import { does, intervalValue, type Options, sets } from "./setters.ts";

export const SUMMARIES: Options = [
  {
    long: "count-by",
    value: "FIELD",
    extension: true,
    help: "Count the entries for each value of FIELD",
    apply: (settings, field) => sets({ action: "count", field })(settings),
  },
  {
    long: "histogram",
    value: "INTERVAL",
    optional: true,
    extension: true,
    help: "Chart the entries over time",
    apply: (settings, text) =>
      sets({ action: "histogram", histogramInterval: text === undefined ? undefined : intervalValue(text) })(settings),
  },
  { long: "fields", short: "N", help: "List the names of all fields", apply: does("fields") },
  {
    long: "field",
    short: "F",
    value: "FIELD",
    help: "List the values of FIELD",
    apply: (settings, field) => sets({ action: "values", field })(settings),
  },
  { long: "list-boots", help: "List the boots", apply: does("list-boots") },
  { long: "list-invocations", help: "List the runs of the unit", apply: does("list-invocations") },
  { long: "list-namespaces", help: "List the namespaces", apply: does("list-namespaces") },
  { long: "header", help: "Describe each file", apply: does("header") },
  { long: "disk-usage", help: "Add up the room that the files take", apply: does("disk-usage") },
];
