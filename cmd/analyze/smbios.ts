import { oemStrings } from "../../core/system/smbios.ts";
import { log } from "../shared/output/log.ts";
import { printLine } from "../shared/output/stdout.ts";
import type { Settings } from "./settings.ts";

/** The letters of the C escapes for the bytes from 7 on. */
const NAMED = "abtnvfr";

function escapeByte(character: string): string {
  const code = character.charCodeAt(0);
  return `\\${/["'\\]/.test(character) ? character : (NAMED[code - 7] ?? code.toString(8).padStart(3, "0"))}`;
}

export function smbios11(_: string[], { quiet }: Settings): number {
  const strings = [...oemStrings()];
  for (const bytes of strings) printLine(bytes.toString("latin1").replace(/[^ -~]|["'\\]/g, escapeByte));
  if (!quiet)
    log.info(`The firmware has ${strings.length || "no"} SMBIOS string${strings.length === 1 ? "" : "s"} of type 11`);
  return 0;
}
