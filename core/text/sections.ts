// Files of [Section] and KEY=VALUE lines, as systemd.syntax(7) describes them.

import { configLines } from "./config-text.ts";

export interface Setting {
  key: string;
  value: string;
  /** "PATH:LINE". */
  origin: string;
}

export interface Sections {
  /** By section, in the order of reading. */
  sections: Map<string, Setting[]>;
  /** Lines that make no sense, with their origin. */
  faults: string[];
}

function fatalFault(line: string): string | undefined {
  if (!line.isWellFormed()) return "the line is not valid UTF-8";
  return /^\[(?![^\0-\x1f\x7f"'\\]*\]$)/.test(line) ? "expected [Section] alone on the line" : undefined;
}

/** Adds the settings in `bytes`, the content of `path`, to `into`. Returns the fault that ended the reading, if any. */
export function parseSections(bytes: Buffer, path: string, into: Sections): string | undefined {
  let section: Setting[] | undefined;
  let continued = "";
  for (const [index, part] of [...configLines(bytes, path), ""].entries()) {
    if (/^[ \t]*[#;]/.test(part)) continue;
    if (/(?<!\\)(\\\\)*\\$/.test(part)) {
      continued += `${part.slice(0, -1)} `;
      continue;
    }
    const line = (continued + part).trim();
    continued = "";
    const origin = `${path}:${index + 1}`;
    const fatal = fatalFault(line);
    if (fatal !== undefined) return `${origin}: ${fatal}`;
    const equals = line.indexOf("=");
    if (line.startsWith("[")) section = into.sections.getOrInsert(line.slice(1, -1), []);
    else if (section !== undefined && equals > 0) {
      section.push({ key: line.slice(0, equals).trim(), value: line.slice(equals + 1).trim(), origin });
    } else if (line !== "") into.faults.push(`${origin}: expected ${section ? "KEY=VALUE" : "a [Section]"}`);
  }
  return undefined;
}
