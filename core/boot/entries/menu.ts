// The boot menu as the boot loader would build it now, joined with what it reported at this boot.

import { Failure } from "../../../native/failure.ts";
import { ELOOP, FNM_CASEFOLD, O_NOFOLLOW, O_NONBLOCK, O_RDONLY } from "../../../native/libc/abi.ts";
import { matchesPattern } from "../../../native/libc/fnmatch.ts";
import { type Descriptor, fstat, ignoring, open } from "../../../native/libc/mod.ts";
import { readTextVariable, variablePath } from "../../efi/variables.ts";
import { baseName } from "../../fs/path.ts";
import { readToEnd } from "../../fs/read.ts";
import { filesIn, fullPath, openDirectory } from "../files.ts";
import * as loader from "../loader-interface.ts";
import { type BootPartitions, distinctPartitions, type Partition } from "../partitions.ts";
import { BAD_NAME, type Entry, newEntry, type Problem, parseEntryName, skippedFile } from "./entry.ts";
import { type DefaultChoice, readLoaderConfig } from "./loader-config.ts";
import { compareEntries, distinguishTitles } from "./order.ts";
import { MAX_SETTINGS_SIZE } from "./settings-file.ts";
import { parseType1, TYPE1_DIRECTORY } from "./type1.ts";
import { readAddons, readType2, TYPE2_DIRECTORY } from "./type2.ts";

export interface Menu {
  entries: Entry[];
  /** Strongest first. */
  choices: DefaultChoice[];
  default: Entry | undefined;
  /** The entry that this system was booted from. */
  selected: Entry | undefined;
  problems: Problem[];
}

export interface MenuOptions {
  /** Off for the partitions of another system, of which this machine's EFI variables say nothing. */
  usesVariables: boolean;
  /** Keeps UKIs that this machine could not start. */
  anyArchitecture?: boolean;
}

const AUTOMATIC_TITLES = new Map([
  ["auto-efi-default", "EFI Default Loader"],
  ["auto-efi-shell", "EFI Shell"],
  ["auto-osx", "macOS"],
  ["auto-poweroff", "Power Off The System"],
  ["auto-reboot", "Reboot The System"],
  ["auto-reboot-to-firmware-setup", "Reboot Into Firmware Interface"],
  ["auto-windows", "Windows Boot Manager"],
]);

export const matchesId = (pattern: string, id: string): boolean => matchesPattern(pattern, id, FNM_CASEFOLD);

function readPartition(partition: Partition, problems: Problem[], options: MenuOptions): Entry[] {
  const seen = new Set<bigint | undefined>();
  function readEach(directory: string, suffix: string, read: (entry: Entry, file: Descriptor) => Entry[]): Entry[] {
    using at = openDirectory(partition, directory);
    return filesIn(partition, directory, suffix).flatMap((path) => {
      try {
        const name = parseEntryName(baseName(path));
        if (name === undefined) throw new Failure(BAD_NAME);
        // FAT has no links, and the boot loader follows none.
        using file = ignoring([ELOOP], () => open(baseName(path), O_RDONLY | O_NOFOLLOW | O_NONBLOCK, { at }));
        // A second name for one file is not a second entry.
        const inode = file && fstat(file).inode;
        if (file === undefined || seen.has(inode)) return [];
        seen.add(inode);
        return read(newEntry({ type: "type1", partition, path, ...name }), file);
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        problems.push(skippedFile(fullPath(partition, path), error));
        return [];
      }
    });
  }

  const type1 = readEach(TYPE1_DIRECTORY, ".conf", (entry, file) => {
    const bytes = readToEnd(file, MAX_SETTINGS_SIZE);
    for (const problem of parseType1(entry, { bytes, path: file.path })) problems.push(problem);
    return [{ ...entry, formerId: entry.id.slice(0, -".conf".length) }];
  });
  const type2 = readEach(TYPE2_DIRECTORY, ".efi", (entry, file) => {
    const profiles = readType2(entry, file, options);
    const addons = readAddons(partition, `${entry.path}.extra.d`, { scope: "local", problems });
    // systemd shows a UKI's add-ons once, with its first profile.
    return profiles.map((profile, index) => (index === 0 ? { ...profile, addons } : profile));
  });
  const global = readAddons(partition, "/loader/addons", { scope: "global", problems });
  return [...type1, ...type2].map((entry) => ({ ...entry, addons: [...global, ...entry.addons] }));
}

function addReported(entries: Entry[]): void {
  const byId = new Map<string, Entry>();
  for (const entry of entries.toReversed()) {
    for (const id of [entry.id, entry.formerId ?? entry.id]) byId.set(id.toLowerCase(), entry);
  }
  for (const id of loader.reportedEntryIds()) {
    let entry = byId.get(id.toLowerCase());
    if (entry === undefined) {
      const type = id.startsWith("auto-") ? "auto" : "loader";
      entry = newEntry({ type, id, path: variablePath(loader.REPORTED_ENTRIES), title: AUTOMATIC_TITLES.get(id) });
      entries.push(entry);
      byId.set(id.toLowerCase(), entry);
    }
    entry.isReported = true;
  }
}

function choicesInVariables(): DefaultChoice[] {
  return [loader.ONESHOT_ENTRY, loader.DEFAULT_ENTRY].flatMap((variable) => {
    const pattern = readTextVariable(variable);
    return pattern ? { pattern, path: variablePath(variable) } : [];
  });
}

export function readMenu(partitions: BootPartitions, options: MenuOptions): Menu {
  const { usesVariables } = options;
  const config = partitions.esp === undefined ? undefined : readLoaderConfig(partitions.esp);
  const problems = config?.problems ?? [];
  const entries = distinctPartitions(partitions).flatMap((partition) => readPartition(partition, problems, options));
  entries.sort(compareEntries);
  distinguishTitles(entries);
  if (usesVariables) addReported(entries);

  const find = (pattern: string | undefined): Entry | undefined =>
    pattern === undefined ? undefined : entries.find(({ id }) => matchesId(pattern, id));
  const selected = find(usesVariables ? readTextVariable(loader.SELECTED_ENTRY) : undefined);
  const choices = [...(usesVariables ? choicesInVariables() : []), ...(config?.default ? [config.default] : [])];
  const chosen = choices.map(({ pattern }) => (pattern === loader.SAVED ? selected : find(pattern))).find(Boolean);
  return { entries, choices, default: chosen ?? entries[0], selected, problems };
}
