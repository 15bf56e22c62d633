// "label: value" lines, aligned at the colon.

import { escapeForTerminal } from "../../core/text/escape.ts";
import { printLine } from "../shared/output/stdout.ts";
import { glyph } from "../shared/output/terminal.ts";

/** Text from a file or a variable, made harmless to a terminal. Tabs and line breaks stay. */
export const safe = (text: string): string =>
  /[^ -~]/.test(text) ? text.replace(/[^\t\n]+/g, escapeForTerminal) : text;

export const branch = (isLast = true): string => (isLast ? glyph("└─", "`-") : glyph("├─", "|-"));

/** Prints nothing for undefined or no values; further values line up below the first. */
export function printField(label: string, values: string | readonly string[] | undefined, width = 13): void {
  if (values === undefined) return;
  for (const [index, value] of (typeof values === "string" ? [values] : values).entries()) {
    printLine(`${index === 0 ? `${label.padStart(width)}:` : " ".repeat(width + 1)} ${value}`);
  }
}
