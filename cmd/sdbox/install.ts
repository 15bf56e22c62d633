import { absolutePath, joinPath } from "../../core/fs/path.ts";
import { executableItems, type Item, installItems, removeItems } from "../../core/install/mod.ts";
import { UsageError } from "../shared/exit.ts";
import { type Option, type OptionTable, parseOptions, pathValue } from "../shared/options/mod.ts";
import { log } from "../shared/output/log.ts";
import { TOOLS } from "../tools.ts";
import { allManuals, GENERATORS } from "./manuals/mod.ts";

interface Settings {
  force: boolean;
  cryptsetup: boolean;
  share: string | undefined;
}

/** The real cryptsetup does far more, so its name is taken only on request. */
const CONTESTED_NAME = "cryptsetup";

const shareOption = (help: string): Option<Settings> => ({
  long: "share",
  value: "DIR",
  help,
  apply: (settings, text) => void Object.assign(settings, { share: pathValue(text) }),
});

const installTable: OptionTable<Settings> = {
  name: "sdbox install",
  summary: "Put this executable, and a link to it for each tool, in DIR.",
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
          apply: (settings) => void Object.assign(settings, { cryptsetup: true }),
        },
        shareOption("Put man pages and shell completions below DIR, such as /usr/local/share"),
      ],
    },
  ],
};

const uninstallTable: OptionTable<Settings> = {
  name: "sdbox uninstall",
  summary: "Remove the executable and its links from DIR. Nothing else is touched.",
  usage: ["[OPTION...] DIR"],
  groups: [{ title: "Options", options: [shareOption("Remove the man pages and completions below DIR too")] }],
};

async function plan(table: OptionTable<Settings>, args: string[], settings: Settings): Promise<Item[]> {
  const [directory, extra] = parseOptions(table, args, settings);
  if (!directory || extra !== undefined) throw new UsageError(`${table.name} needs exactly one directory`);
  const { share, cryptsetup } = settings;
  const names = TOOLS.flatMap(({ name, aliases = [] }) => [name, ...aliases]).filter(
    (name) => cryptsetup || name !== CONTESTED_NAME,
  );
  const manuals = share === undefined ? [] : await allManuals();
  const documents = manuals.flatMap((manual) =>
    Object.values(GENERATORS).map(({ path, render }) => ({
      path: joinPath(share as string, path(manual.name)),
      text: render(manual),
    })),
  );
  return [...executableItems(absolutePath(directory), names), ...documents];
}

export const install = {
  table: installTable,
  async run(args: string[]): Promise<number> {
    const settings = { force: false, cryptsetup: false, share: undefined };
    installItems(await plan(installTable, args, settings), settings);
    return 0;
  },
};

export const uninstall = {
  table: uninstallTable,
  async run(args: string[]): Promise<number> {
    const items = await plan(uninstallTable, args, { force: false, cryptsetup: true, share: undefined });
    if (removeItems(items) === 0) log.notice("Nothing from sdbox was found there.");
    return 0;
  },
};
