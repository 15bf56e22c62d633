// Colours, with the escape sequences that systemd uses.

import { getEnvBoolean } from "../../../core/text/boolean.ts";
import { getEnv } from "../../../native/libc/process.ts";
import { isDumbTerminal } from "./terminal.ts";

export const RESET = "\x1b[0m";

/** Parameters for a terminal with 256 colours and, where they differ, for one with 16. */
const STYLES = {
  bold: ["0;1;39"],
  underline: ["0;4"],
  red: ["0;31"],
  green: ["0;32"],
  grey: ["0;38:5:245", "0;90"],
  boldRed: ["0;1;31"],
  boldGreen: ["0;1;32"],
  boldYellow: ["0;1;38:5:185", "0;1;33"],
  boldOlive: ["0;1;38:5:100", "0;1;33"],
  boldBlue: ["0;1;34"],
  boldMagenta: ["0;1;35"],
  boldCyan: ["0;1;36"],
  boldWhite: ["0;1;37"],
  blue: ["0;34"],
  magenta: ["0;35"],
  cyan: ["0;36"],
} as const satisfies Record<string, readonly [string, string?]>;

export type Style = keyof typeof STYLES;

let depth: 0 | 16 | 256 | undefined;

function detectDepth(): 0 | 16 | 256 {
  const choice = getEnv("SYSTEMD_COLORS");
  if (choice === "16") return 16;
  if (choice === "256") return 256;
  return (getEnvBoolean("SYSTEMD_COLORS") ?? (getEnv("NO_COLOR") === undefined && !isDumbTerminal())) ? 256 : 0;
}

export function colorsEnabled(): boolean {
  depth ??= detectDepth();
  return depth > 0;
}

/** The sequence that starts `style`; empty without colours. */
export function styleSequence(style: Style): string {
  if (!colorsEnabled()) return "";
  const [rich, basic = rich]: readonly [string, string?] = STYLES[style];
  return `\x1b[${depth === 16 ? basic : rich}m`;
}

export function paint(style: Style, text: string): string {
  return colorsEnabled() ? styleSequence(style) + text + RESET : text;
}

export const bold = (text: string): string => paint("bold", text);
export const underline = (text: string): string => paint("underline", text);
