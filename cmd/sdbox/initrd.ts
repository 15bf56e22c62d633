import { executableItem, libraryItems, linkItems } from "../../core/initrd/contents.ts";
import { currentUsage, earlyCrypttab } from "../../core/initrd/crypttab.ts";
import { bootItems } from "../../core/initrd/hooks.ts";
import { InitrdTree } from "../../core/initrd/tree.ts";
import { type Item, MARK, ownerOf } from "../../core/install/mod.ts";
import { readCrypttab } from "../../core/luks/crypttab.ts";
import { missingRules } from "../../core/udev/own-rules/mod.ts";
import { Failure } from "../../native/failure.ts";
import { UsageError } from "../shared/exit.ts";
import { type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { log } from "../shared/output/log.ts";
import { findLibraries, type LibrarySettings, libraryOptions, OPTIONAL_FEATURES } from "./library-options.ts";
import { chosenTools, linkNames, withOption } from "./tool-names.ts";

interface Settings extends LibrarySettings {
  added: string[];
  crypttab?: boolean;
  force?: boolean;
  forHook?: boolean;
}

/** The first release took --with as short for --without, and no feature is named like a tool. */
function addTools(settings: Settings, text: string): void {
  const words = text.split(",");
  if (words.every((word) => OPTIONAL_FEATURES.includes(word))) {
    log.warn(`Taking --with=${text} as short for --without=${text}`);
    settings.without.push(...words);
  } else withOption.apply(settings, text);
}

export const table: OptionTable<Settings> = {
  name: "sdbox initrd",
  summary:
    "Copy sdbox, links for the TOOLs (the basic eight by default) and every library they open into the initrd tree DIR.",
  usage: ["[OPTION...] DIR [TOOL...]"],
  groups: [
    {
      title: "Options",
      options: [
        { ...withOption, apply: addTools },
        ...libraryOptions,
        {
          long: "crypttab",
          help: "Copy the lines of /etc/crypttab that are needed before the root is mounted",
          apply: (settings) => void Object.assign(settings, { crypttab: true }),
        },
        {
          long: "force",
          help: "Replace the tree's own programs, libraries and crypttab",
          apply: (settings) => void Object.assign(settings, { force: true }),
        },
        {
          long: "for-hook",
          help: "Add what the scripts of 'sdbox hooks' run at boot, and no links",
          apply: (settings) => void Object.assign(settings, { forHook: true }),
        },
      ],
    },
  ],
};

function crypttabText(): string {
  const { entries, problems } = readCrypttab();
  for (const problem of problems) log.warn(problem);
  return earlyCrypttab(entries, currentUsage());
}

function crypttabItem(tree: InitrdTree, { force }: Settings): Item {
  const item = { path: "/etc/crypttab", text: crypttabText() };
  const existing = tree.find(item.path, { follow: false });
  if (existing === undefined || force || ownerOf({ ...item, path: existing }) === "sdbox") return item;
  throw new Failure(`Cannot write ${existing}: it is not from sdbox, and is kept unless --force is given`);
}

/** The links, and the file by which the tools know that rd.luks.* applies. */
function standaloneItems(tree: InitrdTree, words: readonly string[], settings: Settings): Item[] {
  const tools = chosenTools(words, settings.added);
  // The first release's tools leave /usr/lib/systemd to the tree's own systemd.
  const internal = tools.filter(({ libexec, since }) => libexec && since).map(({ name }) => name);
  const { items, kept } = linkItems(tree, linkNames(tools, [...words, ...settings.added]), { ...settings, internal });
  for (const path of kept) log.notice(`Keeping the tree's own ${path}; --force replaces it`);
  if (items.some(({ path }) => path.endsWith("/systemd-udevd"))) items.push(...missingRules(tree));
  const release = { path: "/etc/initrd-release", text: `# ${MARK}\n` };
  return tree.find(release.path, { follow: false }) === undefined ? [...items, release] : items;
}

export function run(args: string[]): number {
  const settings: Settings = { added: [], without: [], libraries: [] };
  const [directory, ...words] = parseOptions(table, args, settings);
  if (!directory) throw new UsageError("sdbox initrd needs a directory");
  const tools = chosenTools(words, settings.added).map(({ name }) => name);
  const tree = new InitrdTree(directory);
  // Everything is decided first, so that a refusal leaves the tree as it was.
  tree.add([
    ...libraryItems(tree, findLibraries(tools, settings, words.length > 0), settings),
    executableItem(tree, settings),
    ...(settings.forHook ? bootItems(tools, crypttabText()) : standaloneItems(tree, words, settings)),
    ...(settings.crypttab ? [crypttabItem(tree, settings)] : []),
  ]);
  return 0;
}
