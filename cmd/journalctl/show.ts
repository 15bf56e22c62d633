import type { Order } from "../../core/journal/query/order.ts";
import type { Selection } from "../../core/journal/query/selection.ts";
import { createRenderer } from "../../core/journal/render/mod.ts";
import { bold } from "../shared/output/color.ts";
import { printLine, stdout } from "../shared/output/stdout.ts";
import { renderOptions } from "./appearance.ts";
import { finishSelection, select } from "./select.ts";
import type { Settings } from "./settings.ts";

/** A function that prints the selection's next entry into the output buffer, and returns false if there is none. */
export async function entryPrinter(selection: Selection, settings: Settings): Promise<() => boolean> {
  const options = await renderOptions(settings);
  const renderer = createRenderer(options);
  // The pattern has matched the original, and redaction moves the text.
  const grep = options.palette === undefined || settings.redact !== undefined ? undefined : selection.range.grep;
  if (!settings.quiet && !settings.merge)
    selection.onBootChange = (entry) => printLine(bold(`-- Boot ${entry.bootId} --`));
  return () => {
    const entry = selection.next();
    if (entry !== undefined) renderer.render(stdout, entry, grep?.highlight());
    return entry !== undefined;
  };
}

export async function show(order: Order, settings: Settings): Promise<number> {
  const selection = select(order, settings);
  const printNext = await entryPrinter(selection, settings);
  while (printNext()) stdout.flushIfFull();
  if (selection.count === 0 && !settings.quiet) printLine("-- No entries --");
  finishSelection(selection, settings);
  // As with grep(1), the status says whether the pattern was found.
  return settings.pattern !== undefined && selection.count === 0 ? 1 : 0;
}
