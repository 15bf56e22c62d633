// .link files and their drop-ins: systemd.link(5), in the syntax of systemd.syntax(7).

import { configDirectories, listDropIns } from "../../fs/drop-ins.ts";
import { readFile } from "../../fs/read.ts";
import { configLines } from "../../text/config-text.ts";

export interface Setting {
  key: string;
  value: string;
  /** "PATH:LINE". */
  origin: string;
}

export interface LinkFile {
  path: string;
  dropIns: string[];
  /** By section, in the order of reading. */
  sections: Map<string, Setting[]>;
  /** Lines that make no sense, with their origin. */
  faults: string[];
}

const DIRECTORIES = configDirectories("systemd/network");

/** Adds the settings in `bytes`, the content of `path`, to `file`. */
export function parseLinkText(bytes: Buffer, path: string, file: Pick<LinkFile, "sections" | "faults">): void {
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
    const equals = line.indexOf("=");
    if (line.startsWith("[") && line.endsWith("]")) section = file.sections.getOrInsert(line.slice(1, -1), []);
    else if (section !== undefined && equals > 0) {
      section.push({ key: line.slice(0, equals).trim(), value: line.slice(equals + 1).trim(), origin });
    } else if (line !== "") file.faults.push(`${origin}: expected ${section ? "KEY=VALUE" : "a [Section]"}`);
  }
}

/** In the order in which they are tried; each is read when its turn comes. */
export function* linkFiles(): Generator<LinkFile> {
  for (const { name, path, isMask } of listDropIns(DIRECTORIES, ".link")) {
    const bytes = isMask ? Buffer.alloc(0) : readFile(path);
    if (bytes.length === 0) continue;
    const directories = DIRECTORIES.map((directory) => `${directory}/${name}.d`);
    const dropIns = listDropIns(directories, ".conf").map((dropIn) => dropIn.path);
    const file: LinkFile = { path, dropIns, sections: new Map(), faults: [] };
    parseLinkText(bytes, path, file);
    for (const dropIn of dropIns) parseLinkText(readFile(dropIn), dropIn, file);
    yield file;
  }
}

/** The values of `key` that count: an empty one drops those before it. */
export function valuesOf({ sections }: LinkFile, section: string, key: string): string[] {
  const values = (sections.get(section) ?? []).filter((setting) => setting.key === key).map(({ value }) => value);
  return values.slice(values.lastIndexOf("") + 1);
}
