// Opens the files that the options name, and tells the user what could not be read.

import type { IndexedFile } from "../../core/journal/file/indexed-file.ts";
import { type DirectoryChoice, fileKinds, type Listing, listJournals } from "../../core/journal/sources/directories.ts";
import { FileSet } from "../../core/journal/sources/file-set.ts";
import { expandGlob } from "../../core/journal/sources/glob.ts";
import { containerRoot } from "../../core/journal/sources/machine.ts";
import { needsUnpacking, openPath } from "../../core/journal/sources/open.ts";
import { machineId } from "../../core/system/identity.ts";
import { Failure } from "../../native/failure.ts";
import { EACCES } from "../../native/libc/abi.ts";
import { type Descriptor, duplicate, fstat, hasErrno, STDIN, SystemError, userId } from "../../native/libc/mod.ts";
import { log } from "../shared/output/log.ts";
import { Progress } from "../shared/output/progress.ts";
import type { Settings } from "./settings.ts";

export interface Sources {
  set: FileSet;
  /** The directories that were listed. */
  directories: string[];
  /** Files that are no readable journals. The others are read all the same. */
  rejected: Failure[];
  /** Some files or directories are closed to this user. */
  isPartlyHidden?: boolean;
}

export function directoryChoice(settings: Settings): DirectoryChoice {
  const { directory, machine, namespace, merge, system = false, user } = settings;
  const root = machine === undefined || machine === ".host" ? settings.root : containerRoot(machine);
  const isLocalOnly = !merge && directory === undefined && root === undefined;
  return {
    directory,
    root,
    namespace,
    // A machine without an ID has no persistent directory of its own.
    machineId: isLocalOnly ? (machineId() ?? "") : undefined,
    kinds: fileKinds({ system, uid: user ? userId() : undefined }),
  };
}

async function unpack(input: Descriptor): Promise<Descriptor> {
  const { unpackJournal } = await import("../../core/journal/sources/unpack.ts");
  using packed = input;
  using progress = new Progress(`Unpacking ${packed.path}`);
  const { size } = fstat(packed);
  return await unpackJournal(packed, {
    onProgress: (bytes) => progress.update(size === 0 ? undefined : bytes / size),
    onDamage: (problem) => log.warn(problem.message),
  });
}

async function openNamed(patterns: readonly string[]): Promise<Sources> {
  const sources: Sources = { set: new FileSet(), directories: [], rejected: [] };
  for (const path of patterns.includes("-") ? [undefined] : patterns.flatMap(expandGlob)) {
    const input = path === undefined ? duplicate(STDIN) : openPath(path);
    try {
      if (needsUnpacking(input)) sources.set.add(await unpack(input), { path: input.path, canReopen: false });
      else sources.set.add(input, { canReopen: path !== undefined });
    } catch (error) {
      if (!(error instanceof Failure) || error instanceof SystemError) throw error;
      sources.rejected.push(error);
    }
  }
  return sources;
}

function reportDenied(denied: readonly Failure[], set: FileSet, settings: Settings): void {
  const [first] = denied;
  if (first === undefined) return;
  const others = denied.length > 1 ? ` (and ${denied.length - 1} more like it)` : "";
  if (set.files.length === 0) throw new Failure(first.message + others);
  if (!settings.quiet) log.notice(`Some entries are hidden from you. ${first.message}${others}`);
}

function openListed(listing: Listing, settings: Settings): Sources {
  if (settings.directory !== undefined && listing.directories.length === 0) throw listing.problems[0];
  const set = new FileSet();
  const problems = [...listing.problems, ...set.addListed(listing.files).problems];
  reportDenied(
    problems.filter((problem) => hasErrno(problem, EACCES)),
    set,
    settings,
  );
  if (set.files.length === 0 && !settings.quiet) log.notice("No journal files were found.");
  const rejected = problems.filter((problem) => !hasErrno(problem, EACCES));
  return { set, directories: listing.directories, rejected, isPartlyHidden: rejected.length < problems.length };
}

export function openSources(settings: Settings): Sources | Promise<Sources> {
  return settings.files.length > 0
    ? openNamed(settings.files)
    : openListed(listJournals(directoryChoice(settings)), settings);
}

export const entries = (count: number): string => `${count} ${count === 1 ? "entry" : "entries"}`;

/** Says where a file is damaged and what that has cost, if reading has met any damage. */
export function reportDamage({ damage, header, salvagedEntries, incompleteEntries }: IndexedFile): void {
  if (damage === undefined) return;
  const costs: string[] = [];
  if (salvagedEntries !== undefined) {
    const lost = header.isStandIn ? "an unknown number" : Math.max(0, header.number("entryCount") - salvagedEntries);
    costs.push(`${entries(salvagedEntries)} recovered by scanning, ${lost} lost`);
  }
  if (incompleteEntries > 0) costs.push(`${entries(incompleteEntries)} read with fields missing`);
  log.warn([damage.message, ...costs].join("; "));
}
