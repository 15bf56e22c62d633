import { UsageError } from "../exit.ts";
import { type OptionTable, parseOptions } from "../options/mod.ts";
import { defineTool } from "../tool.ts";

const table: OptionTable<object> = {
  name: "journalctl",
  summary: "Read the systemd journal.",
  usage: ["[OPTION...]"],
  groups: [],
};

export default defineTool(table, ({ args }) => {
  parseOptions(table, args, {});
  throw new UsageError("Reading journals is not supported");
});
