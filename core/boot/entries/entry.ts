// A boot menu entry, in the terms of the UAPI group's Boot Loader Specification.

import type { Partition } from "../partitions.ts";

export interface Addon {
  /** A global add-on applies to every entry of its partition, a local one to one UKI. */
  scope: "global" | "local";
  location: string;
  options: string;
}

export interface Entry {
  /** A .conf file, a UKI, or known only from the boot loader: one that it has built in ("auto"), or any other. */
  type: "type1" | "type2" | "loader" | "auto";
  id: string;
  /** The ID under which early releases of systemd-boot report it. */
  formerId?: string | undefined;
  /** Undefined for entries known only from the boot loader. */
  partition?: Partition;
  /** The file that describes the entry, within the partition if there is one. */
  path: string;
  /** For a profile of a UKI whose ID says so: which one it is, and the ID of the file. */
  profile?: { index: number; fileId: string } | undefined;
  triesLeft?: number | undefined;
  triesDone?: number | undefined;
  title?: string | undefined;
  /** The title with as much added as it takes to tell it from the others. */
  shownTitle?: string;
  sortKey?: string | undefined;
  version?: string | undefined;
  machineId?: string;
  architecture?: string | undefined;
  options?: string | undefined;
  linux?: string;
  efi?: string;
  /** These four are of systemd-boot 258 and later: a UKI or its address, the profile to start, and files for its stub. */
  uki?: string;
  ukiUrl?: string;
  ukiProfile?: number;
  extras: string[];
  initrds: string[];
  devicetree?: string;
  overlays: string[];
  addons: Addon[];
  isReported: boolean;
}

/** Something wrong with a file that the boot menu is made from. */
export interface Problem {
  /** An error costs an entry or part of one. */
  severity: "error" | "warning";
  /** As the rest of the system sees it. */
  path: string;
  line?: number;
  message: string;
}

export function describeProblem({ path, line, message }: Omit<Problem, "severity">): string {
  return `${path}${line === undefined ? "" : `:${line}`}: ${message}`;
}

/** The problem of a file that `error` kept out of the menu. */
export function skippedFile(path: string, error: Error): Problem {
  const reason = error.message
    .replace(/^Cannot \w+ /, "")
    .replace(path, "")
    .replace(/^( as a PE file)?: /, "");
  return { severity: "error", path, message: `skipped: ${reason}` };
}

export const isEntryName = (name: string): boolean => /^[\w+.@-]{1,255}$/.test(name) && !/^\.\.?$/.test(name);

const MAX_TRIES = 2 ** 31 - 1;

/** Splits "NAME+LEFT-DONE.conf" into the ID, "NAME.conf", and the boot counters. Undefined for an unusable name. */
export function parseEntryName(name: string): Pick<Entry, "id" | "triesLeft" | "triesDone"> | undefined {
  const [, stem, left, done, suffix] = /^(.*)\+(\d+)(?:-(\d+))?(\.[^.]*)$/s.exec(name) ?? [];
  if (!isEntryName(name) || Number(left) > MAX_TRIES || Number(done) > MAX_TRIES) return undefined;
  if (left === undefined) return { id: name };
  return { id: `${stem}${suffix}`, triesLeft: Number(left), triesDone: done === undefined ? undefined : Number(done) };
}

export const BAD_NAME = `the name may hold only letters, digits and + - _ . @, and boot counters up to ${MAX_TRIES}`;

export function newEntry(fields: Pick<Entry, "type" | "id" | "path"> & Partial<Entry>): Entry {
  return { extras: [], initrds: [], overlays: [], addons: [], isReported: false, ...fields };
}

export const titleOf = (entry: Entry): string => entry.shownTitle ?? entry.title ?? entry.id;

/** The files that the entry boots from, each with the key that names it. */
export function filesOf(entry: Entry): { key: string; path: string }[] {
  const { linux, efi, uki, extras, initrds, devicetree, overlays } = entry;
  const byKey = {
    linux: [linux],
    efi: [efi],
    uki: [uki],
    extra: extras,
    initrd: initrds,
    devicetree: [devicetree],
    "devicetree-overlay": overlays,
  };
  return Object.entries(byKey).flatMap(([key, paths]) => paths.flatMap((path) => (path ? { key, path } : [])));
}

/** The kernel command line: the entry's options, then those of its add-ons. */
export function commandLineOf({ options, addons }: Entry): string | undefined {
  return addons.length === 0 ? options : [options ?? "", ...addons.map((addon) => addon.options)].join(" ");
}
