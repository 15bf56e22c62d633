import { isInContainer } from "../../core/system/container.ts";
import { oemStructures } from "../../core/system/smbios.ts";
import { log } from "../shared/output/log.ts";
import { printLine } from "../shared/output/stdout.ts";
import { glyph } from "../shared/output/terminal.ts";
import type { Settings } from "./settings.ts";

/** The letters of the C escapes for the bytes from 7 on. */
const NAMED = "abtnvfr";

function escapeByte(character: string): string {
  const code = character.charCodeAt(0);
  return `\\${/["'\\]/.test(character) ? character : (NAMED[code - 7] ?? code.toString(8).padStart(3, "0"))}`;
}

export function smbios11(_: string[], { quiet }: Settings): number {
  // A container's firmware is the host's.
  const structures = isInContainer() ? [] : [...oemStructures()];
  const strings = structures.flat();
  for (const structure of structures) {
    const lines = structure.map((bytes) => bytes.toString("latin1").replace(/[^ -~]|["'\\]/g, escapeByte));
    // systemd marks the last string of each structure, although nothing of it is cut off.
    if (lines.length > 0) printLine(lines.join("\n") + glyph("…", "..."));
  }
  if (!quiet)
    log.info(`The firmware has ${strings.length || "no"} SMBIOS string${strings.length === 1 ? "" : "s"} of type 11`);
  return 0;
}
