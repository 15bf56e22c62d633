// Comma-separated values as RFC 4180 has them, safe to open in a spreadsheet or show on a terminal.

import { escapeForTerminal } from "./escape.ts";

const FORMULA = /^(?:\s*[=+\-@＝＋－＠]|[\t\r\n])/;
const NUMBER = /^-\d+(?:\.\d+)?$/;

export function csvCell(text: string): string {
  const shown = text.replace(/[^\t\r\n]+|\r(?!\n)/g, escapeForTerminal);
  // Spreadsheets take a leading apostrophe to mean text.
  const inert = FORMULA.test(shown) && !NUMBER.test(shown) ? `'${shown}` : shown;
  // Some of them also split at a semicolon or a tab.
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

export function csvRow(cells: readonly string[]): string {
  return `${cells.map(csvCell).join(",") || '""'}\r\n`;
}
