// The commands of systemd-analyze(1), in systemd 257, that need no service manager. See docs/small-tools.md.

import { UsageError } from "../shared/exit.ts";
import { finishWith, helpText, parseOptions } from "../shared/options/mod.ts";
import { chooseCommand } from "../shared/options/verbs.ts";
import { defineTool } from "../shared/tool.ts";
import { COMMANDS, MANAGER_VERBS, OTHER_VERBS, table } from "./options.ts";
import type { Settings } from "./settings.ts";

export const tables = () => [table];

function checkCombination(verb: string, { json, noLegend, mask, unit, root, image }: Settings): void {
  const tabular = ["capability", "pcrs"];
  const uses: [option: string, isGiven: unknown, verbs: string[]][] = [
    ["--json=", json !== "off", tabular],
    ["--no-legend", noLegend, tabular],
    ["--mask", mask, ["capability"]],
    ["--unit=", unit, ["condition"]],
    ["--root=", root, ["condition"]],
    ["--image=", image, ["condition"]],
  ];
  const [option, , verbs] = uses.find(([, isGiven, fitting]) => isGiven && !fitting.includes(verb)) ?? [];
  if (verbs !== undefined) throw new UsageError(`Option ${option} is for ${verbs.join(" and ")}`);
}

export default defineTool(table, async ({ args }) => {
  const settings: Settings = { json: "off" };
  const [verb = "time", ...operands] = parseOptions(table, args, settings);
  if (verb === "help") finishWith(helpText(table));
  if (MANAGER_VERBS.includes(verb)) {
    throw new UsageError(`Command '${verb}' is not supported by sdbox: it needs systemd's service manager`);
  }
  if (OTHER_VERBS.includes(verb)) throw new UsageError(`Command '${verb}' is not supported by sdbox`);
  const command = chooseCommand(COMMANDS, [verb, ...operands]);
  checkCombination(verb, settings);
  return (await command.load())(operands, settings);
});
