// The directories and small files around systemd-boot: made by install, and taken away with it by remove.

import { rename } from "../../native/libc/mod.ts";
import { firmwareArchitecture } from "../efi/firmware.ts";
import { baseName, parentPath } from "../fs/path.ts";
import { resolvePath } from "../fs/resolve.ts";
import {
  DISPLACED_SUFFIX,
  FALLBACK_DIRECTORY,
  installedLoaders,
  LOADER_DIRECTORY,
  splitLoaderInfo,
} from "./binaries.ts";
import { makeDirectories, type Reporter, removeEmptyDirectories, removeFile, replaceFile, walk } from "./changes.ts";
import { architectureOfFile } from "./entries/image.ts";
import { LOADER_CONFIG } from "./entries/loader-config.ts";
import { TYPE1_DIRECTORY } from "./entries/type1.ts";
import { TYPE2_DIRECTORY } from "./entries/type2.ts";
import { fullPath, statusOf } from "./files.ts";
import type { Partition } from "./partitions.ts";
import { RANDOM_SEED } from "./random-seed.ts";

export interface Layout {
  esp: Partition;
  /** $BOOT: XBOOTLDR if there is one, else the ESP. */
  boot: Partition;
  /** The entry token, if $BOOT is to have a directory of that name. */
  entryDirectory: string | undefined;
  report: Reporter;
}

/** systemd-boot enrols the keys in here when the firmware is in setup mode. */
export const AUTO_ENROLL_DIRECTORY = "/loader/keys/auto";
const ESP_DIRECTORIES = [LOADER_DIRECTORY, FALLBACK_DIRECTORY, "/loader/keys"];
const BOOT_DIRECTORIES = [TYPE1_DIRECTORY, TYPE2_DIRECTORY];
/** Says that the directory beside it follows the Boot Loader Specification. */
const ENTRIES_MARKER = "/loader/entries.srel";

function createFile(
  partition: Partition,
  path: string,
  { content, report }: { content: string; report: Reporter },
): void {
  if (statusOf(partition, path, { follow: false }) !== undefined) return;
  replaceFile(partition, path, { content, mode: 0o640 });
  report.info(`Wrote ${fullPath(partition, path)}`);
}

export function markEntriesDirectory(boot: Partition, report: Reporter): void {
  if (statusOf(boot, parentPath(ENTRIES_MARKER)) !== undefined)
    createFile(boot, ENTRIES_MARKER, { content: "type1\n", report });
}

/** Leaves alone what exists. */
export function createLayout({ esp, boot, entryDirectory, report }: Layout): void {
  for (const path of ESP_DIRECTORIES) makeDirectories(esp, path);
  for (const path of BOOT_DIRECTORIES) makeDirectories(boot, path);
  if (entryDirectory !== undefined) makeDirectories(boot, `/${entryDirectory}`);

  const defaultLine = entryDirectory === undefined ? "" : `default ${entryDirectory}-*\n`;
  createFile(esp, LOADER_CONFIG, { content: `#timeout 3\n#console-mode keep\n${defaultLine}`, report });
  markEntriesDirectory(boot, report);
}

function removeReporting(partition: Partition, path: string, report: Reporter): void {
  if (removeFile(partition, path)) report.info(`Removed ${fullPath(partition, path)}`);
}

/** Only systemd-boot for this machine goes; what it displaced comes back. */
function removeFallbacks({ esp, report }: Layout): void {
  for (const { path, info } of installedLoaders(esp, FALLBACK_DIRECTORY)) {
    if (splitLoaderInfo(info).product !== "systemd-boot") continue;
    if (statusOf(esp, path + DISPLACED_SUFFIX) !== undefined) {
      using directory = resolvePath(FALLBACK_DIRECTORY, { root: esp.path });
      rename(baseName(path) + DISPLACED_SUFFIX, baseName(path), { at: directory.file });
      report.info(`Put the earlier ${fullPath(esp, path)} back`);
    } else if (architectureOfFile(esp, path) === firmwareArchitecture()) removeReporting(esp, path, report);
  }
}

/** Entries and kernels stay, and so do the directories that hold any. */
export function removeLayout(layout: Layout): void {
  const { esp, boot, entryDirectory, report } = layout;
  removeFallbacks(layout);
  for (const { path, isDirectory } of walk(esp, LOADER_DIRECTORY)) {
    if (isDirectory) removeEmptyDirectories(esp, path);
    else removeReporting(esp, path, report);
  }
  const keys = ["PK", "KEK", "db"].map((name) => `${AUTO_ENROLL_DIRECTORY}/${name}.auth`);
  for (const path of [LOADER_CONFIG, RANDOM_SEED, ...keys]) removeReporting(esp, path, report);
  for (const path of [AUTO_ENROLL_DIRECTORY, ...ESP_DIRECTORIES]) removeEmptyDirectories(esp, path);
  for (const partition of new Set([esp, boot])) {
    removeReporting(partition, ENTRIES_MARKER, report);
    for (const path of BOOT_DIRECTORIES) removeEmptyDirectories(partition, path);
    if (entryDirectory !== undefined) removeEmptyDirectories(partition, `/${entryDirectory}`);
  }
}
