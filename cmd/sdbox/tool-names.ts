// Which tools a command is about. A later release's tool comes only on request, since a link named systemd-udevd or
// kernel-install takes over from the machine's own.

import { UsageError } from "../shared/exit.ts";
import type { ValueOption } from "../shared/options/table.ts";
import { findTool, TOOLS, type ToolEntry } from "../tools.ts";

const ALL = "all";

/** The real cryptsetup does far more, so its name is taken only on request. */
export const CONTESTED_NAME = "cryptsetup";

/** The tools that `words` name, by name or alias; all of them if there is no word. */
export function namedTools(words: readonly string[]): ToolEntry[] {
  const unknown = words.find((word) => findTool(word) === undefined);
  if (unknown !== undefined) throw new UsageError(`Unknown tool '${unknown}'; sdbox --list names the tools`);
  return TOOLS.filter((tool) => words.length === 0 || words.some((word) => findTool(word) === tool));
}

/** Those that `operands` name, or else the first release's, and those that --with= has `added`. */
export function chosenTools(operands: readonly string[], added: readonly string[]): ToolEntry[] {
  const base = operands.length > 0 ? operands : TOOLS.filter(({ since }) => !since).map(({ name }) => name);
  const tools = namedTools([...base, ...added.filter((word) => word !== ALL)]);
  return added.includes(ALL) ? [...TOOLS] : tools;
}

/** Names and aliases; the contested one only if it is among the `requested`. */
export function linkNames(tools: readonly ToolEntry[], requested: readonly string[]): string[] {
  return tools
    .flatMap(({ name, aliases = [] }) => [name, ...aliases])
    .filter((name) => name !== CONTESTED_NAME || requested.includes(name));
}

export const withOption: ValueOption<{ added: string[] }> = {
  long: "with",
  value: "TOOL,...",
  since: 2,
  choices: [ALL, ...TOOLS.filter(({ since }) => since).map(({ name }) => name)],
  help: `Add tools to the basic eight, or '${ALL}'`,
  apply: ({ added }, text) => added.push(...text.split(",")),
};
