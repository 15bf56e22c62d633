import type { Order } from "../../core/journal/query/order.ts";
import type { Selection } from "../../core/journal/query/selection.ts";
import { csvColumns } from "../../core/journal/render/csv.ts";
import { createPrinter, type Printer, type PrintOptions } from "../../core/journal/render/printer.ts";
import { csvRow } from "../../core/text/csv.ts";
import { print, printLine, stdout } from "../shared/output/stdout.ts";
import { printOptions } from "./appearance.ts";
import { finishSelection, searchOf, selectOnce } from "./select.ts";
import type { Settings } from "./settings.ts";

/** So many entries are printed between two looks at the clock. */
const STINT_ENTRIES = 512;

/** Prints what comes before the entries. */
export function startPrinting(selection: Selection, options: PrintOptions): Printer {
  if (options.mode === "csv") print(csvRow(csvColumns(options)));
  return createPrinter(selection, stdout.sink, options);
}

/** Whether what is printed for an entry depends on nothing that only this thread has, nor on the entries before. */
function isDivisible({ range, context, skipper }: Selection, options: PrintOptions, { redact }: Settings): boolean {
  const needsThisThread = (options.explain ?? options.documentationOf ?? options.marker ?? redact) !== undefined;
  const isSequential = (range.tail ?? range.limit ?? context) !== undefined || options.mode === "short-delta";
  return !needsThisThread && !isSequential && !skipper?.isLeaping;
}

/** Returns the size of the output, or undefined if the entries ran out. */
function printSome({ sink, printNext }: Printer, count: number): number | undefined {
  let size = 0;
  for (let left = count; left > 0; left--) {
    const before = sink.length;
    if (!printNext()) return undefined;
    size += sink.length - before;
    stdout.flushIfFull();
  }
  return size;
}

export async function show(order: Order, settings: Settings): Promise<number> {
  const selection = await selectOnce(order, settings);
  const options = await printOptions(settings);
  const printer = startPrinting(selection, options);
  const printStint = (): number | undefined => printSome(printer, STINT_ENTRIES);
  if (printStint() !== undefined && isDivisible(selection, options, settings)) {
    // The JIT is held back for the sake of short runs.
    Bun.unsafe.setJITPolicy(1);
    const { printWithThreads } = await import("../../core/journal/parallel/crew.ts");
    printWithThreads(printer, { job: { search: searchOf(settings), options }, output: stdout, printStint });
  }
  while (printStint() !== undefined);
  if (selection.count === 0 && !settings.quiet) printLine("-- No entries --");
  finishSelection(selection, settings);
  // As with grep(1), the status says whether the pattern was found.
  return settings.pattern !== undefined && selection.count === 0 ? 1 : 0;
}
