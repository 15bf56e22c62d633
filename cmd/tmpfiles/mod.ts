import { UsageError } from "../exit.ts";
import { type OptionTable, parseOptions } from "../options/mod.ts";
import { defineTool } from "../tool.ts";

const table: OptionTable<object> = {
  name: "systemd-tmpfiles",
  summary: "Not supported.",
  usage: ["[OPTION...]"],
  groups: [],
};

export default defineTool(table, ({ args }) => {
  parseOptions(table, args, {});
  throw new UsageError("systemd-tmpfiles is not supported");
});
