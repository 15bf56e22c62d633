import type { Order } from "../../core/journal/query/order.ts";
import type { Selection } from "../../core/journal/query/selection.ts";
import { csvColumns } from "../../core/journal/render/csv.ts";
import { createPrinter, type Printer, type PrintOptions } from "../../core/journal/render/printer.ts";
import { csvRow } from "../../core/text/csv.ts";
import { print, printLine, stdout } from "../shared/output/stdout.ts";
import { printOptions } from "./appearance.ts";
import { finishSelection, searchOf, selectOnce } from "./select.ts";
import type { Settings } from "./settings.ts";

/** So many entries are printed before threads are thought of. */
const TRIAL_ENTRIES = 512;

/** Prints what comes before the entries. */
export function startPrinting(selection: Selection, options: PrintOptions): Printer {
  if (options.mode === "csv") print(csvRow(csvColumns(options)));
  return createPrinter(selection, stdout, options);
}

/** Whether what is printed for an entry depends on nothing that only this thread has, nor on the entries before. */
function isDivisible({ range, context, skipper }: Selection, options: PrintOptions, { redact }: Settings): boolean {
  const needsThisThread = (options.explain ?? options.documentationOf ?? options.marker ?? redact) !== undefined;
  const isSequential = (range.tail ?? range.limit ?? context) !== undefined || options.mode === "short-delta";
  return !needsThisThread && !isSequential && !skipper?.isLeaping;
}

export async function show(order: Order, settings: Settings): Promise<number> {
  const selection = await selectOnce(order, settings);
  const options = await printOptions(settings);
  const printer = startPrinting(selection, options);
  const { printNext } = printer;
  let trialBytes = 0;
  for (let before = stdout.length; selection.count < TRIAL_ENTRIES && printNext(); before = stdout.length) {
    trialBytes += stdout.length - before;
    stdout.flushIfFull();
  }
  if (selection.count === TRIAL_ENTRIES && isDivisible(selection, options, settings)) {
    const { printWithThreads } = await import("../../core/journal/parallel/crew.ts");
    const job = { search: searchOf(settings), options };
    printWithThreads(printer, { job, output: stdout, bytesPerEntry: trialBytes / TRIAL_ENTRIES });
  }
  while (printNext()) stdout.flushIfFull();
  if (selection.count === 0 && !settings.quiet) printLine("-- No entries --");
  finishSelection(selection, settings);
  // As with grep(1), the status says whether the pattern was found.
  return settings.pattern !== undefined && selection.count === 0 ? 1 : 0;
}
