// Putting boot loader binaries on the ESP, for install and update.

import { type Descriptor, writeAll } from "../../native/libc/mod.ts";
import { copyContents, setTimes } from "../../native/libc/nodes.ts";
import { parentPath } from "../fs/path.ts";
import { compareVersions } from "../text/version.ts";
import {
  DISPLACED_SUFFIX,
  FALLBACK_DIRECTORY,
  LOADER_DIRECTORY,
  loaderInfo,
  readLoaderInfo,
  type SourceBinary,
  splitLoaderInfo,
} from "./binaries.ts";
import { type Reporter, replaceFile } from "./changes.ts";
import { architectureOfFile } from "./entries/image.ts";
import { filesIn, fullPath, openFile, statusOf } from "./files.ts";
import type { Partition } from "./partitions.ts";

export interface Copy {
  esp: Partition;
  report: Reporter;
}

const architectureOf = ({ name }: SourceBinary): string | undefined => /^systemd-boot(.+)\.efi$/.exec(name)?.[1];

/** The binary's own place, then the fallback's if it is systemd-boot itself. */
function destinations(binary: SourceBinary): string[] {
  const architecture = architectureOf(binary)?.toUpperCase();
  const fallback = architecture === undefined ? [] : [`${FALLBACK_DIRECTORY}/BOOT${architecture}.EFI`];
  return [`${LOADER_DIRECTORY}/${binary.name}`, ...fallback];
}

function copy(binary: SourceBinary, path: string, { esp, report }: Copy): void {
  const content = (file: Descriptor): void => {
    writeAll(file, binary.content);
    setTimes(file, { accessed: binary.modified, modified: binary.modified });
  };
  replaceFile(esp, path, { content, mode: 0o644 });
  report.info(`Copied ${binary.path} to ${fullPath(esp, path)}`);
}

/** How the file at `path` relates to `binary`. */
function standing(
  binary: SourceBinary,
  path: string,
  esp: Partition,
): "absent" | "foreign" | "older" | "same" | "newer" {
  if (!statusOf(esp, path)?.size) return "absent";
  using file = openFile(esp, path);
  const present = splitLoaderInfo(readLoaderInfo(file));
  const offered = splitLoaderInfo(loaderInfo(binary.content));
  if (present.product === "" || present.product !== offered.product) return "foreign";
  const order = compareVersions(present.version, offered.version);
  return order < 0 ? "older" : order > 0 ? "newer" : "same";
}

function keepDisplaced(path: string, { esp, report }: Copy): void {
  using original = openFile(esp, path);
  replaceFile(esp, path + DISPLACED_SUFFIX, { content: (file) => copyContents(original, file), mode: 0o644 });
  report.warn(`${original.path} is another boot loader; it is kept as *${DISPLACED_SUFFIX}, and 'remove' puts it back`);
}

/** Whatever is there is replaced, but another system's fallback loader is kept beside it. */
export function installBinary(binary: SourceBinary, target: Copy): void {
  const hasMarker = loaderInfo(binary.content) !== undefined;
  for (const path of destinations(binary)) {
    const isFallback = path.startsWith(FALLBACK_DIRECTORY);
    if (isFallback && hasMarker && standing(binary, path, target.esp) === "foreign") keepDisplaced(path, target);
    copy(binary, path, target);
  }
}

const REASONS = {
  foreign: "it belongs to another boot loader",
  same: "it has this version already",
  newer: "it has a newer version",
};

/** Replaces older copies only. Returns false if one of the binary's regular places was left as it is. */
export function updateBinary(binary: SourceBinary, target: Copy): boolean {
  const { esp, report } = target;
  if (loaderInfo(binary.content) === undefined) {
    report.warn(`Skipped ${binary.path}: it carries no version to compare`);
    return false;
  }
  let isComplete = true;
  for (const path of destinations(binary)) {
    // Whoever removed the whole directory wants no fallback.
    if (statusOf(esp, parentPath(path)) === undefined) continue;
    const state = standing(binary, path, esp);
    if (state === "absent" || state === "older") copy(binary, path, target);
    else {
      report.info(`Skipped ${fullPath(esp, path)}: ${REASONS[state]}`);
      isComplete = false;
    }
  }
  // Behind shim, systemd-boot stands beside the fallback under another name, such as grubx64.efi.
  for (const path of architectureOf(binary) === undefined ? [] : filesIn(esp, FALLBACK_DIRECTORY, ".efi")) {
    const isOutdated = standing(binary, path, esp) === "older";
    if (isOutdated && architectureOfFile(esp, path) === architectureOf(binary)) copy(binary, path, target);
  }
  return isComplete;
}
