// Will it boot? Looks for what would stop the next boot, or the next kernel update.

import { Failure } from "../../native/failure.ts";
import { O_DIRECTORY, O_PATH } from "../../native/libc/abi.ts";
import { fileSystemStatus, open } from "../../native/libc/mod.ts";
import { firmwareArchitecture } from "../efi/firmware.ts";
import { formatBytes } from "../text/size.ts";
import { installedLoaders, LOADER_DIRECTORY, splitLoaderInfo } from "./binaries.ts";
import { type Entry, filesOf, type Problem } from "./entries/entry.ts";
import { imageDamage, ukiFault } from "./entries/image.ts";
import type { DefaultChoice } from "./entries/loader-config.ts";
import { matchesId, readMenu } from "./entries/menu.ts";
import { loaderPath, unquoted } from "./entries/settings-file.ts";
import { TYPE1_DIRECTORY } from "./entries/type1.ts";
import { TYPE2_DIRECTORY } from "./entries/type2.ts";
import { filesIn, fullPath, namesIn, openFile, statusOf } from "./files.ts";
import { SAVED } from "./loader-interface.ts";
import { type BootPartitions, distinctPartitions, type Partition } from "./partitions.ts";

export interface Finding extends Problem {
  code:
    | "malformed"
    | "missing-file"
    | "damaged-file"
    | "no-kernel"
    | "unmatched-default"
    | "exhausted-default"
    | "no-entries"
    | "no-tries-left"
    | "no-space"
    | "refused-by-secure-boot"
    | "no-loader"
    | "will-not-unlock"
    | "may-not-unlock";
  /** The ID of the entry concerned. */
  entry?: string;
}

export type PlacedEntry = Entry & { partition: Partition };

/** The loader makes up its "auto-" entries at each boot, from what it finds then, and keeps those IDs for them. */
const isReserved = (id: string): boolean => /^auto-/i.test(id);

/** The entry's files as the boot loader finds them. The menu has each path as written, behind a slash. */
const loadedFiles = (entry: Entry): ReturnType<typeof filesOf> =>
  filesOf(entry).map(({ key, path }) => ({ key, path: loaderPath(path.slice(1)) }));

function fileFault(
  { partition, ukiProfile }: PlacedEntry,
  { key, path }: { key: string; path: string },
): Pick<Finding, "code" | "message"> | undefined {
  const subject = `${key} ${fullPath(partition, path)}`;
  const status = statusOf(partition, path);
  if (status === undefined) return { code: "missing-file", message: `${subject} is missing` };
  if (status.type !== "file") return { code: "missing-file", message: `${subject} is not a regular file` };
  if (status.size === 0) return { code: "damaged-file", message: `${subject} is empty` };
  if (!["linux", "efi", "uki"].includes(key) && !/\.addon\.efi$/i.test(path)) return undefined;
  using file = openFile(partition, path);
  const damage = imageDamage(file);
  if (damage !== undefined) return { code: "damaged-file", message: `${subject} is damaged: ${damage}` };
  const fault = key === "uki" ? ukiFault(file, ukiProfile) : undefined;
  return fault === undefined ? undefined : { code: "damaged-file", message: `${subject} ${fault}` };
}

const FIRST_WITH_UKI_KEY = 258;

/** The installed systemd-boot's name and version, if it is too old for the keys `uki` and `uki-url`. */
function loaderWithoutUkiKey(esp: Partition): string | undefined {
  const installed = installedLoaders(esp, LOADER_DIRECTORY).map(({ info }) => info);
  const isOld = (info: string | undefined): boolean =>
    Number.parseInt(splitLoaderInfo(info).version, 10) < FIRST_WITH_UKI_KEY;
  return installed.every(isOld) ? installed[0] : undefined;
}

function whyNothingStarts(entry: Entry, esp: Partition): string | undefined {
  if ((entry.linux ?? entry.efi) !== undefined) return undefined;
  if ((entry.uki ?? entry.ukiUrl) === undefined) return "it has no 'linux' or 'efi' line, so there is nothing to start";
  const loader = loaderWithoutUkiKey(esp);
  return loader && `the installed ${loader} does not know 'uki' and 'uki-url', which came in ${FIRST_WITH_UKI_KEY}`;
}

function checkEntry(entry: PlacedEntry, esp: Partition): Finding[] {
  const common = { severity: "error", path: fullPath(entry.partition, entry.path), entry: entry.id } as const;
  const findings: Finding[] = loadedFiles(entry).flatMap((file) => {
    try {
      const fault = fileFault(entry, file);
      return fault === undefined ? [] : { ...common, ...fault };
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      return { ...common, code: "missing-file", message: error.message };
    }
  });
  if (isReserved(entry.id)) {
    findings.push({
      ...common,
      code: "malformed",
      message: "the boot loader skips a file whose name starts with 'auto-'",
    });
  }
  const message = whyNothingStarts(entry, esp);
  return message === undefined ? findings : [{ ...common, code: "no-kernel", message }, ...findings];
}

function checkChoice({ pattern: written, ...place }: DefaultChoice, entries: readonly Entry[]): Finding[] {
  // Quotes are syntax in loader.conf, but not in an EFI variable.
  const pattern = place.line === undefined ? written : unquoted(written);
  if (pattern === SAVED || isReserved(pattern)) return [];
  const fitting = (glob: string): Entry[] =>
    entries.filter(({ id, profile }) => matchesId(glob, id) || matchesId(glob, profile?.fileId ?? id));
  const [match] = fitting(pattern);
  if (match === undefined) {
    const [near] = fitting(`${pattern.replace(/^["']|["']$|\+\d+(-\d+)?(?=\.|$)/g, "")}*`);
    const message = `the default '${pattern}' matches no entry${near === undefined ? "" : `; is '${near.id}' meant?`}`;
    return [{ severity: "error", code: "unmatched-default", ...place, message }];
  }
  if (match.triesLeft !== 0) return [];
  const message = `the default '${pattern}' matches only entries that are out of tries`;
  return [{ severity: "warning", code: "exhausted-default", ...place, entry: match.id, message }];
}

/** The next kernel is taken to be as large as the largest one now, and is installed before an old one goes. */
function checkSpace(partition: Partition, entries: readonly PlacedEntry[]): Finding[] {
  const sizeOf = (entry: PlacedEntry): number =>
    [...new Set(loadedFiles(entry).map(({ path }) => path))].reduce(
      (sum, path) => sum + (statusOf(entry.partition, path)?.size ?? 0),
      0,
    );
  const needed = entries.reduce((largest, entry) => Math.max(largest, sizeOf(entry)), 0);
  using top = open(partition.path, O_PATH | O_DIRECTORY);
  const { availableBytes } = fileSystemStatus(top);
  if (availableBytes >= needed) return [];
  const message = `no room for another kernel: ${formatBytes(availableBytes)} is free, and the largest entry takes ${formatBytes(needed)}`;
  return [{ severity: "error", code: "no-space", path: partition.path, message }];
}

function checkLoader(esp: Partition): Finding[] {
  const directories = namesIn(esp, "/EFI").map((name) => `/EFI/${name}`);
  const holdsLoader = (path: string): boolean =>
    path.toLowerCase() !== TYPE2_DIRECTORY.toLowerCase() && filesIn(esp, path, ".efi").length > 0;
  if (directories.some(holdsLoader)) return [];
  return [
    { severity: "warning", code: "no-loader", path: esp.path, message: "no boot loader is installed below /EFI" },
  ];
}

/** With `isOwnSystem` the EFI variables count, and entries for other architectures do not. */
export function checkBoot(
  partitions: BootPartitions & { esp: Partition },
  { isOwnSystem }: { isOwnSystem: boolean },
): { entries: PlacedEntry[]; findings: Finding[] } {
  const menu = readMenu(partitions, { usesVariables: isOwnSystem, anyArchitecture: !isOwnSystem });
  const runsHere = ({ architecture }: Entry): boolean =>
    !isOwnSystem || architecture === undefined || unquoted(architecture).toLowerCase() === firmwareArchitecture();
  const entries = menu.entries.filter(
    (entry): entry is PlacedEntry => entry.partition !== undefined && runsHere(entry),
  );
  const [first, boot = first] = distinctPartitions(partitions) as [Partition, Partition?];

  const overall: Finding[] = [];
  if (entries.length === 0) {
    const message = `there is no usable entry in ${TYPE1_DIRECTORY} or ${TYPE2_DIRECTORY}`;
    overall.push({ severity: "error", code: "no-entries", path: boot.path, message });
  } else if (entries.every(({ triesLeft }) => triesLeft === 0)) {
    overall.push({ severity: "error", code: "no-tries-left", path: boot.path, message: "no entry has tries left" });
  }
  const findings = [
    ...menu.problems.map((problem): Finding => ({ ...problem, code: "malformed" })),
    ...entries.filter(({ profile }) => !profile?.index).flatMap((entry) => checkEntry(entry, first)),
    ...menu.choices.flatMap((choice) => checkChoice(choice, entries)),
    ...overall,
    ...checkSpace(boot, entries),
    ...(boot === first
      ? []
      : checkSpace(
          first,
          entries.filter(({ partition }) => partition === first),
        )),
    ...checkLoader(first),
  ];
  return { entries, findings };
}
