// Tests take the commands of a recipe from the manual itself.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "./run.ts";

/** The first shell block under the heading "### `number`." of a page in docs/. */
export function pageStep(page: string, number: number): string {
  const text = readFileSync(join(PROJECT, "docs", page), "utf8");
  const commands = new RegExp(`^### ${number}\\. .*?^\`\`\`sh\n(.*?)^\`\`\``, "ms").exec(text)?.[1];
  if (commands === undefined) throw new Error(`docs/${page} has no step ${number}`);
  return `set -e\n${commands}`;
}
