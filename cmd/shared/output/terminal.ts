// What the user's terminal and locale can do.

import { getEnvBoolean } from "../../../core/text/boolean.ts";
import { parseInteger } from "../../../core/text/integer.ts";
import { getEnv, STDERR, STDOUT } from "../../../native/libc/mod.ts";
import { isTerminal, localeFor, terminalSize } from "../../../native/libc/terminal.ts";

let utf8: boolean | undefined;

/** True when output is not going to a terminal, or to one that takes no escape sequences. */
export function isDumbTerminal(): boolean {
  const name = getEnv("TERM");
  return name === undefined || name === "dumb" || !isTerminal(STDOUT) || !isTerminal(STDERR);
}

export function columns(): number {
  return parseInteger(getEnv("COLUMNS") ?? "", { min: 1, max: 65535 }) ?? (terminalSize(STDOUT)?.columns || 80);
}

function localeIsUtf8(): boolean {
  const locale = localeFor("characters");
  if (locale === undefined || locale.codeset === "UTF-8") return true;
  // The C locale counts as UTF-8 unless it was asked for: early boot and containers set no locale.
  const isChosen = ["LC_ALL", "LC_CTYPE", "LANG"].some((name) => getEnv(name) !== undefined);
  return (locale.name === "C" || locale.name === "POSIX") && !isChosen;
}

export function usesUtf8(): boolean {
  utf8 ??= getEnvBoolean("SYSTEMD_UTF8") ?? localeIsUtf8();
  return utf8;
}

/** A drawing character, or its stand-in for a locale that is not UTF-8. */
export function glyph(unicode: string, ascii: string): string {
  return usesUtf8() ? unicode : ascii;
}
