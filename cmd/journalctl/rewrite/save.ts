import type { Order } from "../../../core/journal/query/order.ts";
import { type Saved, saveEntries } from "../../../core/journal/rewrite/save.ts";
import { log } from "../../shared/output/log.ts";
import { Progress } from "../../shared/output/progress.ts";
import { finishSelection, selectOnce } from "../select.ts";
import type { Settings } from "../settings.ts";
import { entries } from "../sources.ts";

export async function save(order: Order, settings: Settings): Promise<number> {
  const { save: path = "", reverse = false, quiet } = settings;
  const selection = await selectOnce(order, settings);
  let saved: Saved;
  {
    using progress = new Progress("");
    saved = await saveEntries(path, {
      entries: selection,
      isReversed: reverse,
      onProgress(stage, fraction) {
        progress.label = stage === "Selecting" ? `Selected ${entries(selection.count)}` : `${stage} ${path}`;
        progress.update(fraction);
      },
    });
  }
  if (!quiet) log.info(`Saved ${entries(saved.count)} to ${path}`);
  if (saved.isReordered && !quiet) log.notice("The monotonic clock went back, so entries were put in its order.");
  if (!saved.isOrdered) log.warn(`The monotonic clock goes back among these entries, so ${path} will fail --verify`);
  finishSelection(selection, settings);
  // As when printing, the status says whether the pattern was found.
  return Number(settings.pattern !== undefined && saved.count === 0);
}
