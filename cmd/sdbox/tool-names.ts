import { UsageError } from "../shared/exit.ts";
import { findTool, TOOLS, type ToolEntry } from "../tools.ts";

/** The tools that `words` name, by name or alias; all of them if there is no word. */
export function chosenTools(words: readonly string[]): ToolEntry[] {
  const unknown = words.find((word) => findTool(word) === undefined);
  if (unknown !== undefined) throw new UsageError(`Unknown tool '${unknown}'; sdbox --list names the tools`);
  return TOOLS.filter((tool) => words.length === 0 || words.some((word) => findTool(word) === tool));
}
