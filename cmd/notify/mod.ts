// systemd-notify(1) of systemd 257, with the --fork of 258. See docs/small-tools.md.

import { parseOptions } from "../shared/options/mod.ts";
import { defineTool } from "../shared/tool.ts";
import { type Settings, table } from "./options.ts";

export const tables = () => [table];

export default defineTool(table, async ({ args }) => {
  const settings: Settings = { fds: [] };
  const operands = parseOptions(table, args, settings);
  if (settings.fork) return (await import("./fork.ts")).fork(operands, settings);
  return (await import("./report.ts")).report(operands, settings);
});
