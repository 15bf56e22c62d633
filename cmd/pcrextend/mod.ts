// systemd-pcrextend(8) of systemd 257. See docs/systemd-measure.md.

import { parseOptions } from "../shared/options/mod.ts";
import { serveIfAsked } from "../shared/service.ts";
import { defineTool } from "../shared/tool.ts";
import { type Settings, table } from "./options.ts";

export const tables = () => [table];

export default defineTool(table, async ({ args }) => {
  const settings: Settings = { banks: [], device: undefined };
  const operands = parseOptions(table, args, settings);
  if (await serveIfAsked(table.name, async () => (await import("./service.ts")).pcrExtendInterface(settings))) return 0;
  return (await import("./extend.ts")).measureSubject(operands, settings);
});
