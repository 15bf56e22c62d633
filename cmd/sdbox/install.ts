import { absolutePath, joinPath } from "../../core/fs/path.ts";
import { distantLinks, executableItems, type Item, installItems, removeItems } from "../../core/install/mod.ts";
import { UsageError } from "../shared/exit.ts";
import { type Option, type OptionTable, parseOptions, pathValue } from "../shared/options/mod.ts";
import { log } from "../shared/output/log.ts";
import { allManuals, GENERATORS } from "./manuals/mod.ts";
import { CONTESTED_NAME, chosenTools, linkNames, withOption } from "./tool-names.ts";

interface Settings {
  force: boolean;
  added: string[];
  libexec: string | undefined;
  share: string | undefined;
}

const libexecOption = (help: string): Option<Settings> => ({
  long: "libexec",
  value: "DIR",
  since: 2,
  help,
  apply: (settings, text) => void Object.assign(settings, { libexec: pathValue(text) }),
});

const shareOption = (help: string): Option<Settings> => ({
  long: "share",
  value: "DIR",
  help,
  apply: (settings, text) => void Object.assign(settings, { share: pathValue(text) }),
});

const installTable: OptionTable<Settings> = {
  name: "sdbox install",
  summary: "Put this executable, and a link to it for each of the basic eight tools, in DIR.",
  usage: ["[OPTION...] DIR"],
  groups: [
    {
      title: "Options",
      options: [
        {
          long: "force",
          help: "Replace files that are not from sdbox",
          apply: (settings) => void Object.assign(settings, { force: true }),
        },
        {
          long: "cryptsetup",
          help: "Make the link named cryptsetup too",
          apply: ({ added }) => added.push(CONTESTED_NAME),
        },
        withOption,
        libexecOption("Link the tools that belong in /usr/lib/systemd in DIR too"),
        shareOption("Put man pages and shell completions below DIR, such as /usr/local/share"),
      ],
    },
  ],
};

const uninstallTable: OptionTable<Settings> = {
  name: "sdbox uninstall",
  summary: "Remove the executable and its links from DIR. Nothing else is touched.",
  usage: ["[OPTION...] DIR"],
  groups: [
    {
      title: "Options",
      options: [
        libexecOption("Remove the links in DIR too"),
        shareOption("Remove the man pages and completions below DIR too"),
      ],
    },
  ],
};

async function plan(table: OptionTable<Settings>, args: string[], settings: Settings): Promise<Item[]> {
  const [directory, extra] = parseOptions(table, args, settings);
  if (!directory || extra !== undefined) throw new UsageError(`${table.name} needs exactly one directory`);
  const { share, libexec, added } = settings;
  const tools = chosenTools([], added);
  const bin = absolutePath(directory);
  const internalNames = tools.filter((tool) => tool.libexec).map(({ name }) => name);
  const manuals = share === undefined ? [] : await allManuals(tools);
  const documents = manuals.flatMap((manual) =>
    Object.values(GENERATORS).map(({ path, render }) => ({
      path: joinPath(share as string, path(manual.name)),
      text: render(manual),
    })),
  );
  return [
    ...executableItems(bin, linkNames(tools, added)),
    ...(libexec === undefined ? [] : distantLinks(libexec, { bin, names: internalNames })),
    ...documents,
  ];
}

export const install = {
  table: installTable,
  async run(args: string[]): Promise<number> {
    const settings = { force: false, added: [], libexec: undefined, share: undefined };
    installItems(await plan(installTable, args, settings), settings);
    return 0;
  },
};

export const uninstall = {
  table: uninstallTable,
  async run(args: string[]): Promise<number> {
    const items = await plan(uninstallTable, args, {
      force: false,
      added: ["all", CONTESTED_NAME],
      libexec: undefined,
      share: undefined,
    });
    if (removeItems(items) === 0) log.notice("Nothing from sdbox was found there.");
    return 0;
  },
};
