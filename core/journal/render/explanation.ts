import type { ByteSink } from "../../text/byte-sink.ts";
import type { Entry } from "../file/entry.ts";
import type { RenderOptions } from "./options.ts";

/** Writes the catalog's text for the entry, set off from the log by a margin. */
export function writeExplanation(sink: ByteSink, entry: Entry, { explain, palette, utf8 }: RenderOptions): void {
  const text = explain?.(entry);
  if (text === undefined) return;
  const { grey = "", green = "", reset = "" } = palette ?? {};
  const mark = grey + (utf8 ? "░░" : "--");
  const lines = text.replace(/^[ \t\n\r]+|(?<![ \t\n\r])[ \t\n\r]+$/g, "").split("\n");
  sink.text(`${mark} ${reset}${green}${lines.join(`${reset}\n${mark}${reset} ${green}`)}${reset}\n`);
}
