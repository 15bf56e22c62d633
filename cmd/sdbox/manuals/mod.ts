// Man pages and shell completions, derived from the option tables.

import { TOOLS, type ToolEntry } from "../../tools.ts";
import { bashCompletion } from "./bash.ts";
import { fishCompletion } from "./fish.ts";
import { manPage } from "./man.ts";
import type { Manual, OwnTables } from "./manual.ts";
import { zshCompletion } from "./zsh.ts";

interface Generator {
  help: string;
  /** Where the file belongs, below a directory such as /usr/share. */
  path(name: string): string;
  render(manual: Manual): string;
}

export const GENERATORS: Readonly<Record<string, Generator>> = {
  man: { help: "A man page", path: (name) => `man/man1/${name}.1`, render: manPage },
  bash: { help: "Completions for bash", path: (name) => `bash-completion/completions/${name}`, render: bashCompletion },
  zsh: { help: "Completions for zsh", path: (name) => `zsh/site-functions/_${name}`, render: zshCompletion },
  fish: {
    help: "Completions for fish",
    path: (name) => `fish/vendor_completions.d/${name}.fish`,
    render: fishCompletion,
  },
};

/** That of sdbox itself, and one for each of the `tools`. */
export function allManuals(ownTables: OwnTables, tools: readonly ToolEntry[] = TOOLS): Promise<Manual[]> {
  const entries = [{ name: "sdbox", load: async () => ({ tables: ownTables }) }, ...tools];
  return Promise.all(
    entries.map(async ({ name, load }) => ({ name, tables: (await (await load()).tables?.()) ?? [] })),
  );
}
