// journalctl(1) of systemd 257, on our own reader of the file format. docs/compatibility.md lists the differences.

import { enterImage } from "../shared/options/image.ts";
import { startPager } from "../shared/output/pager.ts";
import { defineTool } from "../shared/tool.ts";
import { table } from "./options/mod.ts";
import { parseSettings } from "./options/parse.ts";
import type { Action, Settings } from "./settings.ts";

type Command = (settings: Settings) => number | Promise<number>;

const upkeep = () => import("./upkeep/service.ts");
const catalog = () => import("./upkeep/catalog.ts");

/** Any other command reads journal files. */
const COMMANDS: Partial<Record<Action, () => Promise<Command>>> = {
  sync: async () => (await upkeep()).sync,
  flush: async () => (await upkeep()).flush,
  relinquish: async () => (await upkeep()).relinquish,
  "smart-relinquish": async () => (await upkeep()).smartRelinquish,
  rotate: async () => (await upkeep()).rotate,
  vacuum: async () => (await upkeep()).vacuum,
  "rotate-and-vacuum": async () => (await upkeep()).rotateAndVacuum,
  "list-catalog": async () => (await catalog()).list,
  "dump-catalog": async () => (await catalog()).list,
  "update-catalog": async () => (await catalog()).update,
  "list-namespaces": async () => (await import("./summaries/lists.ts")).showNamespaces,
  "setup-keys": async () => (await import("./upkeep/setup-keys.ts")).setUpKeys,
  "new-id": async () => (await import("./upkeep/new-id.ts")).printNewId,
};

const PAGED: readonly Action[] = [
  "show",
  "count",
  "histogram",
  "patterns",
  "list-boots",
  "list-invocations",
  "list-namespaces",
  "list-catalog",
  "dump-catalog",
];

const WRITING: readonly Action[] = ["update-catalog", "setup-keys", "vacuum", "delete"];

export const tables = () => [table];

export default defineTool(table, async ({ args }) => {
  const settings = parseSettings(args);
  const { action } = settings;
  if (settings.redact !== undefined) (await import("./rewrite/redact.ts")).startRedacting(settings);
  if (settings.kindFiles.length > 0)
    settings.excludedKinds = settings.kindFiles.flatMap(
      (await import("../../core/journal/patterns/file.ts")).readPatterns,
    );
  await enterImage(settings, {
    wanted: action === "update-catalog" ? ["root", "usr", "var"] : ["root", "var"],
    isReadOnly: !WRITING.includes(action) || settings.dryRun === true,
  });
  if (PAGED.includes(settings.action) && !settings.follow && !settings.noPager) {
    startPager({ jumpToEnd: settings.pagerEnd });
  }
  const command = (await COMMANDS[settings.action]?.()) ?? (await import("./read.ts")).readJournal;
  return command(settings);
});
