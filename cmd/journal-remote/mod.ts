// systemd-journal-remote(8) of systemd 257, for files, pipes and a getter. See docs/journal-editing.md.

import { parseOptions } from "../shared/options/mod.ts";
import { defineTool } from "../shared/tool.ts";
import { type Settings, table } from "./options.ts";

export const tables = () => [table];

export default defineTool(table, async ({ args }) => {
  const settings: Settings = { compress: true };
  const operands = parseOptions(table, args, settings);
  return (await import("./receive.ts")).receive(operands, settings);
});
