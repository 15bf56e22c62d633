// systemd-notify(1) of systemd 257, with the --fork of 258. See docs/small-tools.md.

import { parseOptions } from "../shared/options/mod.ts";
import { defineTool } from "../shared/tool.ts";
import { type Settings, table } from "./options.ts";

export const tables = () => [table];

async function notify(args: string[], settings: Settings): Promise<number> {
  const operands = parseOptions(table, args, settings);
  if (settings.fork) return (await import("./fork.ts")).fork(operands, settings);
  return (await import("./report.ts")).report(operands, settings);
}

export default defineTool(table, async ({ args }) => {
  const settings: Settings = { fds: [] };
  try {
    const status = await notify(args, settings);
    if (settings.fork || settings.booted) (await import("./ending.ts")).tellStatus(status);
    return status;
  } catch (error) {
    (await import("./ending.ts")).tellError(error);
    throw error;
  }
});
