// The commands that open journal files.

import { Order } from "../../core/journal/query/order.ts";
import { EIO } from "../../native/libc/abi.ts";
import { hasErrno } from "../../native/libc/mod.ts";
import { log } from "../shared/output/log.ts";
import type { Action, Settings } from "./settings.ts";
import { openSources, reportDamage } from "./sources.ts";

type Command = (order: Order, settings: Settings) => number | Promise<number>;

const COMMANDS: Partial<Record<Action, () => Promise<Command>>> = {
  show: async () => (await import("./show.ts")).show,
  save: async () => (await import("./rewrite/save.ts")).save,
  fields: async () => (await import("./summaries/fields.ts")).listFields,
  values: async () => (await import("./summaries/fields.ts")).listValues,
  count: async () => (await import("./summaries/counts.ts")).countBy,
  patterns: async () => (await import("./summaries/patterns.ts")).showPatterns,
  "disk-usage": async () => (await import("./summaries/fields.ts")).showDiskUsage,
  histogram: async () => (await import("./summaries/histogram.ts")).showHistogram,
  "list-boots": async () => (await import("./summaries/lists.ts")).listBoots,
  "list-invocations": async () => (await import("./summaries/lists.ts")).listInvocations,
  header: async () => (await import("./summaries/header.ts")).showHeaders,
};

export async function readJournal(settings: Settings): Promise<number> {
  const sources = await openSources(settings);
  const { set, rejected } = sources;
  // A file that was asked for by name must be there; one that a directory happens to hold need not be good.
  // In an image, an error of input is how verity reports a changed block.
  const isChanged = (problem: Error): boolean => settings.image !== undefined && hasErrno(problem, EIO);
  const hasFailed = rejected.some((problem) => settings.files.length > 0 || isChanged(problem));
  for (const { message } of rejected) (hasFailed ? log.error : log.warn)(message);
  if (hasFailed && set.files.length === 0) return 1;
  if (settings.action === "verify") return (await import("./upkeep/verify.ts")).verify(sources, settings);
  if (settings.action === "delete") return (await import("./rewrite/delete.ts")).deleteMatches(sources, settings);
  if (settings.action === "show" && settings.follow) return (await import("./follow.ts")).follow(sources, settings);

  const command = await (COMMANDS[settings.action] as () => Promise<Command>)();
  try {
    return (await command(new Order(set.files), settings)) || Number(hasFailed);
  } finally {
    set.files.forEach(reportDamage);
  }
}
