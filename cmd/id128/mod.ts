// systemd-id128(1) of systemd 257. See docs/small-tools.md.

import { finishWith, helpText, parseOptions } from "../shared/options/mod.ts";
import { chooseCommand } from "../shared/options/verbs.ts";
import { defineTool } from "../shared/tool.ts";
import { COMMANDS, table } from "./options.ts";
import type { Settings } from "./settings.ts";

export const tables = () => [table];

export default defineTool(table, async ({ args }) => {
  const settings: Settings = { json: "off", form: "plain" };
  const words = parseOptions(table, args, settings);
  if (words[0] === "help") finishWith(helpText(table));
  return (await chooseCommand(COMMANDS, words).load())(words.slice(1), settings);
});
