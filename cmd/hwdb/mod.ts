// systemd-hwdb(8) of systemd 257. See docs/systemd-udevd.md.

import { HWDB_OPTIONS, type HwdbSettings } from "../shared/hwdb/options.ts";
import { finishWith, helpText, type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { type Command, chooseCommand } from "../shared/options/verbs.ts";
import { defineTool } from "../shared/tool.ts";

const COMMANDS: readonly Command<HwdbSettings>[] = [
  {
    name: "update",
    help: "Compile the files in hwdb.d into hwdb.bin",
    async load() {
      const { update } = await import("../shared/hwdb/update.ts");
      return (_, settings) => update(settings);
    },
  },
  {
    name: "query",
    operands: "MODALIAS",
    takes: [1, 1],
    help: "Print the properties of all patterns that MODALIAS fits",
    async load() {
      const { query } = await import("../shared/hwdb/query.ts");
      return ([key = ""], settings) => query(key, settings);
    },
  },
];

const table: OptionTable<HwdbSettings> = {
  name: "systemd-hwdb",
  summary: "Compile and query udev's database of hardware properties.",
  usage: ["[OPTION...] COMMAND"],
  verbs: COMMANDS,
  groups: [{ title: "Options", options: HWDB_OPTIONS }],
};

export const tables = () => [table];

export default defineTool(table, async ({ args }) => {
  const settings: HwdbSettings = {};
  const words = parseOptions(table, args, settings);
  if (words[0] === "help") finishWith(helpText(table));
  return (await chooseCommand(COMMANDS, words).load())(words.slice(1), settings);
});
