import { UsageError } from "../exit.ts";
import { type OptionTable, parseOptions } from "../options/mod.ts";
import { defineTool } from "../tool.ts";

const table: OptionTable<object> = {
  name: "udevadm",
  summary: "Not supported.",
  usage: ["[OPTION...]"],
  groups: [],
};

export default defineTool(table, ({ args }) => {
  parseOptions(table, args, {});
  throw new UsageError("udevadm is not supported");
});
