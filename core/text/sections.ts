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
  /** The section of the lines before the first header, in a file that needs none. */
  startsIn?: string | undefined;
}

function fatalFault(line: string): string | undefined {
  if (!line.isWellFormed()) return "the line is not valid UTF-8";
  return /^\[(?![^\0-\x1f\x7f"'\\]*\]$)/.test(line) ? "expected [Section] alone on the line" : undefined;
}

/** Other white space, such as a no-break space, is text. */
const trimBlanks = (text: string): string => text.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, "");

/** Hears of each line in turn. */
export interface SectionReader extends Pick<Sections, "startsIn"> {
  onSection?(name: string, origin: string): void;
  onSetting(section: string, setting: Setting): void;
  /** For a line that makes no sense, with its origin. */
  onFault(fault: string): void;
}

/** `bytes` is the content of `path`. Returns the fault that ended the reading, if any. */
export function scanSections(bytes: Buffer, path: string, reader: SectionReader): string | undefined {
  let section = reader.startsIn;
  let continued = "";
  // A NUL ends a line too.
  const parts = [...configLines(bytes, path), ""].flatMap((text, index) =>
    text.split("\0").map((part) => ({ part, index })),
  );
  for (const { part, index } of parts) {
    if (/^[ \t]*[#;]/.test(part)) continue;
    if (/(?<!\\)(\\\\)*\\$/.test(part)) {
      continued += `${part.slice(0, -1)} `;
      continue;
    }
    const line = trimBlanks(continued + part);
    continued = "";
    const origin = `${path}:${index + 1}`;
    const fatal = fatalFault(line);
    if (fatal !== undefined) return `${origin}: ${fatal}`;
    const equals = line.indexOf("=");
    if (line.startsWith("[")) {
      section = line.slice(1, -1);
      reader.onSection?.(section, origin);
    } else if (section !== undefined && equals > 0) {
      reader.onSetting(section, {
        key: trimBlanks(line.slice(0, equals)),
        value: trimBlanks(line.slice(equals + 1)),
        origin,
      });
    } else if (line !== "")
      reader.onFault(`${origin}: expected ${section === undefined ? "a [Section]" : "KEY=VALUE"}`);
  }
  return undefined;
}

/** As scanSections, and adds the settings to `into`. */
export function parseSections(bytes: Buffer, path: string, into: Sections): string | undefined {
  return scanSections(bytes, path, {
    startsIn: into.startsIn,
    onSection: (name) => into.sections.getOrInsert(name, []),
    onSetting: (section, setting) => into.sections.getOrInsert(section, []).push(setting),
    onFault: (fault) => into.faults.push(fault),
  });
}
