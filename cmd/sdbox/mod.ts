// What the executable does under its own name, when the first word is not a tool.

import { UsageError } from "../exit.ts";
import { type OptionTable, parseOptions } from "../options/mod.ts";
import { defineTool } from "../tool.ts";
import { TOOLS } from "../tools.ts";

const table: OptionTable<object> = {
  name: "sdbox",
  summary: "systemd's tools in one executable. Name the tool first, or call sdbox through a link of that name.",
  usage: ["TOOL [ARGUMENT...]"],
  verbs: TOOLS.map(({ name, aliases = [] }) => ({
    name: [name, ...aliases].join(", "),
    help: `See sdbox ${name} --help`,
  })),
  groups: [],
  stopsAtOperand: true,
};

export default defineTool(table, ({ args }) => {
  const [word] = parseOptions(table, args, {});
  const problem = word === undefined ? "No tool is named" : `Unknown tool '${word}'`;
  throw new UsageError(`${problem}; the tools are ${TOOLS.map(({ name }) => name).join(", ")}`);
});
