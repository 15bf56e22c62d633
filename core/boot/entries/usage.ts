// Which files the entries on a partition use. It errs towards "used", since the answer decides what is deleted.

import { type FileStatus, ignoring } from "../../../native/libc/mod.ts";
import { baseName, parentPath, splitPath } from "../../fs/path.ts";
import { readToEnd } from "../../fs/read.ts";
import { resolvePath } from "../../fs/resolve.ts";
import { ABSENT, filesIn, fullPath, openFile } from "../files.ts";
import type { Partition } from "../partitions.ts";
import { loaderPath, MAX_SETTINGS_SIZE, parseSettings, unquoted } from "./settings-file.ts";
import { TYPE1_DIRECTORY } from "./type1.ts";
import { TYPE2_DIRECTORY } from "./type2.ts";

const DESCRIPTIVE_KEYS = ["title", "version", "machine-id", "sort-key", "architecture"];

/** The boot loader's own files, whatever an entry says. */
const LOADER_FILES = /^\/(efi\/(boot|systemd)\/|loader\/(loader\.conf|random-seed|entries\.srel|keys\/))/i;

function pathWords(key: string, text: string): string[] {
  return key === "options" ? (text.match(/(?<=\b(?:initrd|dtb)=)\S+/g) ?? []) : [text, ...text.split(/[ \t]+/)];
}

/**
 * Every word of an entry that could be a path. That covers keys of newer boot loaders, GRUB's several files on a line,
 * and initrd=\path among the options.
 */
function mentionedPaths(partition: Partition, entryPath: string): string[] {
  using file = openFile(partition, entryPath);
  const { settings } = parseSettings(readToEnd(file, MAX_SETTINGS_SIZE), fullPath(partition, entryPath));
  return settings
    .filter(({ key }) => !DESCRIPTIVE_KEYS.includes(key))
    .flatMap(({ key, value }) => [value, unquoted(value)].flatMap((text) => pathWords(key, text)))
    .map(loaderPath);
}

/**
 * Returns a function that names what uses a file, if anything does. It reads all entry files but `except`, even those
 * that the menu leaves out, and fails if it cannot.
 */
export function findUsers(
  partition: Partition,
  { except }: { except?: string } = {},
): (path: string) => string | undefined {
  // FAT ignores case and has short names, so inodes must be compared; but it may renumber them, so paths must be too.
  const users = new Map<string | bigint, string>();
  const trees = new Map<string, string>();
  const claim = (path: string, user: string): void => {
    users.set(path.toLowerCase(), user);
    const onStep = (_: unknown, { status }: { status: FileStatus }): void => void users.set(status.inode, user);
    using resolved = ignoring(ABSENT, () => resolvePath(path, { root: partition.path, onStep }));
    if (resolved === undefined) return;
    users.set(resolved.path.toLowerCase(), user);
    // A UKI takes credentials and add-ons from beside it. A lone word that happens to name a directory claims nothing.
    if (resolved.status.type !== "directory") trees.set(`${resolved.path}.extra.d`.toLowerCase(), user);
    else if (splitPath(resolved.path).length > 1) trees.set(resolved.path.toLowerCase(), user);
  };
  for (const entry of filesIn(partition, TYPE1_DIRECTORY, ".conf").filter((path) => path !== except)) {
    for (const path of new Set([entry, ...mentionedPaths(partition, entry)])) claim(path, baseName(entry));
  }
  for (const uki of filesIn(partition, TYPE2_DIRECTORY, ".efi").filter((path) => path !== except)) {
    claim(uki, baseName(uki));
  }
  return (path) => {
    using resolved = ignoring(ABSENT, () => resolvePath(path, { root: partition.path, follow: false }));
    if (resolved === undefined) return undefined;
    if (LOADER_FILES.test(resolved.path)) return "the boot loader";
    let user = users.get(resolved.path.toLowerCase()) ?? users.get(resolved.status.inode);
    for (let above = resolved.path.toLowerCase(); above !== "/"; above = parentPath(above)) user ??= trees.get(above);
    return user;
  };
}
