// systemd-creds(1) of systemd 257, without its Varlink service. See docs/credentials.md.

import { forbidCoreDumps, secretScope } from "../../native/libc/secrets/secrets.ts";
import { finishWith, helpText, parseOptions } from "../shared/options/mod.ts";
import { chooseCommand } from "../shared/options/verbs.ts";
import { defineTool } from "../shared/tool.ts";
import { COMMANDS, defaultSettings, table } from "./options.ts";

export const tables = () => [table];

export default defineTool(table, async ({ args }) => {
  const settings = defaultSettings();
  const [verb = "list", ...operands] = parseOptions(table, args, settings);
  if (verb === "help") finishWith(helpText(table));
  const run = await chooseCommand(COMMANDS, [verb, ...operands]).load();
  forbidCoreDumps();
  using _ = secretScope();
  return await run(operands, settings);
});
