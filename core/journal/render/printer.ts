// Prints the entries of a selection, with the lines that stand between them.

import type { ByteSink } from "../../text/byte-sink.ts";
import { isRedacting } from "../file/fields/redaction.ts";
import type { Selection } from "../query/selection.ts";
import { createRenderer } from "./mod.ts";
import { isForPeople, type RenderOptions } from "./options.ts";

export interface Printer {
  selection: Selection;
  sink: ByteSink;
  /** Prints the next entry, and returns false if there is none. */
  printNext(): boolean;
}

export interface PrintOptions extends RenderOptions {
  announcesBoots: boolean;
}

export function createPrinter(selection: Selection, sink: ByteSink, options: PrintOptions): Printer {
  const renderer = createRenderer(options);
  const { bold = "", grey = "", reset = "" } = options.palette ?? {};
  const { context } = selection;
  // The pattern has matched the original, and redaction moves the text.
  const grep = options.palette === undefined || isRedacting() ? undefined : selection.range.grep;
  let hasAnnounced = false;
  if (options.announcesBoots) {
    selection.onBootChange = ({ bootId }) => {
      if (context?.followsGap) sink.text(`${grey}--${reset}\n`);
      sink.text(`${bold}-- Boot ${bootId} --${reset}\n`);
      hasAnnounced = true;
    };
  }

  function printNext(): boolean {
    const entry = selection.next();
    if (entry !== undefined) renderer.render(sink, entry, grep?.highlight());
    return entry !== undefined;
  }

  function printNextInContext(): boolean {
    hasAnnounced = false;
    const entry = selection.next();
    if (entry === undefined) return false;
    if (context?.followsGap && !hasAnnounced && isForPeople(options.mode)) sink.text(`${grey}--${reset}\n`);
    renderer.render(sink, entry, context?.isMatch ? grep?.highlight() : undefined);
    return true;
  }

  return { selection, sink, printNext: context === undefined ? printNext : printNextInContext };
}
