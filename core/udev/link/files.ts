// .link files and their drop-ins: systemd.link(5), in the syntax of systemd.syntax(7).

import { Failure } from "../../../native/failure.ts";
import { ENOENT } from "../../../native/libc/abi.ts";
import { hasErrno } from "../../../native/libc/mod.ts";
import { configDirectories, listDropIns } from "../../fs/drop-ins.ts";
import { readFile } from "../../fs/read.ts";
import { scanSections } from "../../text/sections.ts";
import { SECTIONS } from "./keys.ts";
import { isExtension, readSetting, type Setting } from "./settings.ts";

export interface LinkFile {
  path: string;
  dropIns: string[];
  /** The valid settings by section, in the order of reading. */
  sections: Map<string, Setting[]>;
  /** Lines that make no sense, with their origin. */
  faults: string[];
  /** One of the faults makes udevd drop the file, drop-ins and all. */
  isUnusable?: boolean;
}

export const LINK_DIRECTORIES = configDirectories("systemd/network");

/** Adds the settings in `bytes`, the content of `path`, to `file`. */
export function parseLinkText(bytes: Buffer, path: string, file: Omit<LinkFile, "path" | "dropIns">): void {
  let header = "";
  const fatal = scanSections(bytes, path, {
    onSection(name, origin) {
      header = origin;
      if (SECTIONS.has(name) || isExtension(name)) return;
      file.faults.push(`${origin}: [${name}] is no section of a .link file, and is ignored`);
    },
    onSetting(section, line) {
      const setting = readSetting({ section, ...line }, (cause) => file.faults.push(`${line.origin}: ${cause}`));
      if (setting !== undefined) file.sections.getOrInsert(section, []).push({ ...setting, header });
    },
    onFault: (fault) => file.faults.push(fault),
  });
  if (fatal === undefined) return;
  file.faults.push(`${fatal}; the .link file is skipped`);
  file.isUnusable = true;
}

/** Empty if `path` cannot be read. That costs the whole file, except for a drop-in that is a link to nothing. */
function readPart(path: string, file: LinkFile): Buffer {
  try {
    return readFile(path);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    file.faults.push(error.message);
    if (path === file.path || !hasErrno(error, ENOENT)) file.isUnusable = true;
    return Buffer.alloc(0);
  }
}

/** In the order in which they are tried; each is read when its turn comes. */
export function* linkFiles(directories = LINK_DIRECTORIES): Generator<LinkFile> {
  for (const { name, path, isMask } of listDropIns(directories, ".link")) {
    if (isMask) continue;
    const dropInDirectories = directories.map((directory) => `${directory}/${name}.d`);
    const dropIns = listDropIns(dropInDirectories, ".conf").map((dropIn) => dropIn.path);
    const file: LinkFile = { path, dropIns, sections: new Map(), faults: [] };
    const bytes = readPart(path, file);
    if (bytes.length === 0 && !file.isUnusable) continue;
    parseLinkText(bytes, path, file);
    for (const dropIn of dropIns) parseLinkText(readPart(dropIn, file), dropIn, file);
    yield file;
  }
}

/** The words of a list, or the one value, that `key` has in the end. All are valid. */
export function valuesOf({ sections }: Pick<LinkFile, "sections">, section: string, key: string): string[] {
  const settings = (sections.get(section) ?? []).filter((setting) => setting.key === key);
  const start = settings.findLastIndex(({ replaces }) => replaces);
  return settings.slice(Math.max(start, 0)).flatMap(({ values }) => values);
}

export const lastValue = (file: LinkFile, key: string): string | undefined => valuesOf(file, "Link", key).at(-1);
