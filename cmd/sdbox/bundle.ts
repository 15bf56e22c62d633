import { addBundle } from "../../core/bundle/mod.ts";
import { simplifyPath, splitPath } from "../../core/fs/path.ts";
import { Tree } from "../../core/install/tree.ts";
import { UsageError } from "../shared/exit.ts";
import { expecting, type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { findLibraries, type LibrarySettings, libraryOptions } from "./library-options.ts";
import { chosenTools, linkNames, withOption } from "./tool-names.ts";

interface Settings extends LibrarySettings {
  added: string[];
  prefix: string;
  force?: boolean;
}

const DEFAULT_PREFIX = "/opt/sdbox";

/** To a loader, ":" and a newline separate paths, and "$" starts a variable. */
function prefixValue(text: string): string {
  const isValid = /^\/[^:$\n]*$/.test(text) && splitPath(text).length > 0 && !splitPath(text).includes("..");
  return expecting("an absolute path below /, free of ':', '$' and '..'", isValid ? simplifyPath(text) : undefined);
}

export const table: OptionTable<Settings> = {
  name: "sdbox bundle",
  summary: `Put the TOOLs (the basic eight by default) with a libc of their own in DIR${DEFAULT_PREFIX}, to run in any image.`,
  usage: ["[OPTION...] DIR [TOOL...]"],
  groups: [
    {
      title: "Options",
      options: [
        withOption,
        ...libraryOptions,
        {
          long: "prefix",
          value: "PATH",
          help: `Where the bundle will be in the image, in place of ${DEFAULT_PREFIX}`,
          apply: (settings, text) => void Object.assign(settings, { prefix: prefixValue(text) }),
        },
        {
          long: "force",
          help: "Replace files that are not from sdbox",
          apply: (settings) => void Object.assign(settings, { force: true }),
        },
      ],
    },
  ],
};

export function run(args: string[]): number {
  const settings: Settings = { added: [], without: [], libraries: [], prefix: DEFAULT_PREFIX };
  const [directory, ...words] = parseOptions(table, args, settings);
  if (!directory) throw new UsageError("sdbox bundle needs a directory");
  const tools = chosenTools(words, settings.added);
  const libraries = findLibraries(
    tools.map(({ name }) => name),
    settings,
    words.length > 0,
  );
  addBundle(new Tree(directory), { ...settings, libraries, names: linkNames(tools, [...words, ...settings.added]) });
  return 0;
}
