import { UsageError } from "../exit.ts";
import { type OptionTable, parseOptions } from "../options/mod.ts";
import { defineTool } from "../tool.ts";

const table: OptionTable<object> = {
  name: "systemd-cryptenroll",
  summary: "Not supported.",
  usage: ["[OPTION...]"],
  groups: [],
};

export default defineTool(table, ({ args }) => {
  parseOptions(table, args, {});
  throw new UsageError("systemd-cryptenroll is not supported");
});
