import { integerValue } from "../../shared/options/mod.ts";
import type { Action, Settings } from "../settings.ts";
import { does, intervalValue, NEW, type Options, sets, stores } from "./setters.ts";
import { fieldNameValue } from "./values.ts";

const summarizes =
  (action: Action, option: string) =>
  (settings: Settings): void => {
    settings.action = action;
    settings.summaries.add(option);
  };

export const SUMMARIES: Options = [
  {
    long: "count-by",
    value: "FIELD,...",
    extension: true,
    help: "Count the entries for each value of FIELD, or each combination",
    apply(settings, text) {
      settings.countedFields = [...new Set([...settings.countedFields, ...text.split(",").map(fieldNameValue)])];
      summarizes("count", "--count-by")(settings);
    },
  },
  {
    long: "histogram",
    value: "INTERVAL",
    optional: true,
    extension: true,
    help: "Chart the entries over time; with --count-by, for each value",
    apply(settings, text) {
      settings.histogramInterval = text === undefined ? undefined : intervalValue(text);
      summarizes("histogram", "--histogram")(settings);
    },
  },
  {
    ...NEW,
    long: "patterns",
    help: "Count the kinds of message, numbers and IDs aside",
    apply: summarizes("patterns", "--patterns"),
  },
  {
    ...NEW,
    long: "top",
    value: "N",
    help: "Only the N largest counts, series or patterns",
    apply: stores("top", (text) => integerValue(text, { min: 1, max: Number.MAX_SAFE_INTEGER })),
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
