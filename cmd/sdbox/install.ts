import { absolutePath, joinPath } from "../../core/fs/path.ts";
import { danglingLinks, putBack, setAside } from "../../core/install/displaced.ts";
import {
  checkRoomFor,
  distantLinks,
  executableItems,
  type Item,
  placeItem,
  removeItems,
} from "../../core/install/mod.ts";
import { UsageError } from "../shared/exit.ts";
import { type Option, type OptionTable, parseOptions, pathValue } from "../shared/options/mod.ts";
import { log } from "../shared/output/log.ts";
import type { OwnTables } from "./manuals/manual.ts";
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
          help: "Replace files that are not from sdbox; programs are kept for uninstall",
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
  summary: "Remove the executable and its links from DIR, and put back the programs that they replaced.",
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

function programItems(directory: string, { libexec, added }: Settings): Item[] {
  const tools = chosenTools([], added);
  const bin = absolutePath(directory);
  const names = tools.filter((tool) => tool.libexec).map(({ name }) => name);
  const distant = libexec === undefined ? [] : distantLinks(libexec, { bin, names });
  return [...executableItems(bin, linkNames(tools, added)), ...distant];
}

async function documentItems({ share, added }: Settings, ownTables: OwnTables): Promise<Item[]> {
  if (share === undefined) return [];
  return (await allManuals(ownTables, chosenTools([], added))).flatMap((manual) =>
    Object.values(GENERATORS).map(({ path, render }) => ({
      path: joinPath(share, path(manual.name)),
      text: render(manual),
    })),
  );
}

function parse(table: OptionTable<Settings>, args: string[], added: string[]): [directory: string, Settings] {
  const settings = { force: false, added, libexec: undefined, share: undefined };
  const [directory, extra] = parseOptions(table, args, settings);
  if (!directory || extra !== undefined) throw new UsageError(`${table.name} needs exactly one directory`);
  return [directory, settings];
}

export const install = {
  table: installTable,
  async run(args: string[], ownTables: OwnTables): Promise<number> {
    const [directory, settings] = parse(installTable, args, []);
    const programs = programItems(directory, settings);
    const items = [...programs, ...(await documentItems(settings, ownTables))];
    checkRoomFor(items, settings);
    for (const { link, program } of setAside(programs)) log.notice(`${link} goes on running the old ${program}`);
    for (const item of items) placeItem(item);
    return 0;
  },
};

export const uninstall = {
  table: uninstallTable,
  async run(args: string[], ownTables: OwnTables): Promise<number> {
    const [directory, settings] = parse(uninstallTable, args, ["all", CONTESTED_NAME]);
    const programs = programItems(directory, settings);
    const documents = await documentItems(settings, ownTables);
    const restored = putBack(programs);
    const removed = removeItems(programs);
    if (restored + removed.length + removeItems(documents).length === 0)
      log.notice("Nothing from sdbox was found there.");
    for (const link of danglingLinks(removed))
      log.warn(`${link} now leads nowhere; remove it, or reinstall its package`);
    return 0;
  },
};
