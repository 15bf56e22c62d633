import { UsageError } from "../shared/exit.ts";
import { type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { print } from "../shared/output/stdout.ts";
import { findTool } from "../tools.ts";
import type { OwnTables } from "./manuals/manual.ts";
import { allManuals, GENERATORS } from "./manuals/mod.ts";

export const table: OptionTable<object> = {
  name: "sdbox generate",
  summary: "Print the man page or the shell completions of a tool, or of sdbox itself.",
  usage: ["KIND [TOOL]"],
  verbs: Object.entries(GENERATORS).map(([name, { help }]) => ({ name, help })),
  groups: [],
};

export async function run(args: string[], ownTables: OwnTables): Promise<number> {
  const [kind = "", tool = "sdbox", extra] = parseOptions(table, args, {});
  const generator = Object.entries(GENERATORS).find(([name]) => name === kind)?.[1];
  if (generator === undefined || extra !== undefined)
    throw new UsageError(`Expected one of ${Object.keys(GENERATORS).join(", ")}, and at most one tool`);
  const manual = (await allManuals(ownTables)).find(({ name }) => name === (findTool(tool)?.name ?? tool));
  if (manual === undefined) throw new UsageError(`Unknown tool '${tool}'; sdbox --list names the tools`);
  print(generator.render(manual));
  return 0;
}
