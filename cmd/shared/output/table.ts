import { colorsEnabled, RESET } from "./color.ts";
import { printLine } from "./stdout.ts";

export interface Column {
  title: string;
  alignRight?: boolean;
}

const underlined = (text: string): string => (colorsEnabled() ? `\x1b[4m${text}${RESET}` : text);

/** Prints aligned columns, one space apart. Cells must already be safe for a terminal. */
export function printTable(
  columns: readonly Column[],
  rows: readonly (readonly string[])[],
  { header = true } = {},
): void {
  const titles = columns.map(({ title }) => title);
  const widths = columns.map((_, index) =>
    rows.reduce(
      (widest, row) => Math.max(widest, Bun.stringWidth(row[index] ?? "")),
      header ? (titles[index] as string).length : 0,
    ),
  );
  const padded = (row: readonly string[]): string[] =>
    row.map((cell, index) => {
      const padding = " ".repeat((widths[index] ?? 0) - Bun.stringWidth(cell));
      return columns[index]?.alignRight ? padding + cell : cell + padding;
    });
  if (header) printLine(padded(titles).map(underlined).join(underlined(" ")).trimEnd());
  for (const row of rows) printLine(padded(row).join(" ").trimEnd());
}
