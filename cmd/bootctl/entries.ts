// list, unlink and cleanup.

import { lockPartition } from "../../core/boot/changes.ts";
import { describeProblem } from "../../core/boot/entries/entry.ts";
import { type Menu, readMenu } from "../../core/boot/entries/menu.ts";
import { type Removal, removeOrphans, unlinkEntry } from "../../core/boot/entries/unlink.ts";
import { type BootPartitions, distinctPartitions } from "../../core/boot/partitions.ts";
import { findToken } from "../../core/boot/token.ts";
import { printJson } from "../shared/output/json.ts";
import { log } from "../shared/output/log.ts";
import { startPager } from "../shared/output/pager.ts";
import { printLine } from "../shared/output/stdout.ts";
import { findBoth } from "./locate.ts";
import type { Settings } from "./settings.ts";
import { entryJson, printEntry } from "./show-entry.ts";

export function loadMenu(partitions: BootPartitions, { root }: Settings): Menu {
  const menu = readMenu(partitions, { usesVariables: root === undefined });
  for (const problem of menu.problems) log.warn(describeProblem(problem));
  return menu;
}

export function list(settings: Settings): number {
  const menu = loadMenu(findBoth(settings), settings);
  if (menu.entries.length === 0 && settings.json === "off") {
    log.info("There are no boot menu entries");
    return 0;
  }
  if (settings.usesPager) startPager();
  if (settings.json !== "off") {
    printJson(
      menu.entries.map((entry) => entryJson(entry, menu)),
      settings.json,
    );
    return 0;
  }
  for (const [index, entry] of menu.entries.entries()) {
    if (index > 0) printLine();
    printEntry(entry, menu);
  }
  return 0;
}

/** Runs `work` with the partitions locked. */
function removing(settings: Settings, work: (menu: Menu, removals: Removal[]) => void): number {
  const partitions = findBoth(settings);
  using locks = new DisposableStack();
  const removals = distinctPartitions(partitions).map((partition) => {
    locks.use(lockPartition(partition));
    return { partition, isDryRun: settings.isDryRun ?? false, report: log };
  });
  work(loadMenu(partitions, settings), removals.reverse());
  return 0;
}

export function unlink(settings: Settings, pattern: string): number {
  return removing(settings, (menu, removals) => {
    const outcomes = removals.map((removal) => unlinkEntry(menu, pattern, removal));
    if (!outcomes.includes(true)) log.notice(`Nothing is removed: no entry matches '${pattern}'`);
  });
}

export function cleanup(settings: Settings): number {
  return removing(settings, (menu, removals) => {
    // With no entry at all, a wrong or unmounted partition is likelier than nothing being needed.
    if (!menu.entries.some(({ partition }) => partition !== undefined)) {
      log.notice("Nothing is removed: there are no boot menu entries");
      return;
    }
    const token = findToken(settings.entryToken, { root: settings.root });
    for (const removal of removals) removeOrphans(token.value, removal);
  });
}
