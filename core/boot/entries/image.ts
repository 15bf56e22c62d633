// What bootctl needs to know of EFI programs and kernel images.

import { decodeTerminated } from "../../../native/bytes.ts";
import { type Descriptor, readAt } from "../../../native/libc/mod.ts";
import {
  checkComplete,
  MalformedPe,
  type PeImage,
  type PeSection,
  readPeImage,
  readSection,
  tryPeImage,
} from "../../pe/image.ts";
import { findSection, isAddon, isUki, profileCount } from "../../pe/uki.ts";
import { parseEnvText } from "../../text/env-file.ts";
import { openFile } from "../files.ts";
import type { Partition } from "../partitions.ts";
import { MAX_SETTINGS_SIZE } from "./settings-file.ts";

export function architectureOfFile(partition: Partition, path: string): string | undefined {
  using file = openFile(partition, path);
  return tryPeImage(file)?.architecture;
}

/** Why a file that starts as a PE file is not a whole one. Other kernels are not judged: some loaders start them. */
export function imageDamage(file: Descriptor): string | undefined {
  const start = Buffer.alloc(2);
  readAt(file, start, 0);
  try {
    if (start.toString() === "MZ") checkComplete(readPeImage(file));
    return undefined;
  } catch (error) {
    if (error instanceof MalformedPe) return error.reason;
    throw error;
  }
}

/** Why `file` is not what an entry's `uki` and `profile` lines take it for. */
export function ukiFault(file: Descriptor, profile = 0): string | undefined {
  const image = tryPeImage(file);
  if (image === undefined || findSection(image.sections, ".linux") === undefined) return "is not a UKI";
  return profile < profileCount(image) ? undefined : `has no profile ${profile}`;
}

export function sectionText(
  image: PeImage,
  name: string,
  among: readonly PeSection[] = image.sections,
): string | undefined {
  const section = findSection(among, name);
  return section && decodeTerminated(readSection(image, section, { limit: MAX_SETTINGS_SIZE }));
}

export interface KernelImage {
  type: "uki" | "addon" | "pe" | "unknown";
  cmdline?: string | undefined;
  version?: string | undefined;
  system?: string | undefined;
}

export function inspectKernel(file: Descriptor): KernelImage {
  const image = tryPeImage(file);
  if (image === undefined) return { type: "unknown" };
  if (!isUki(image) && !isAddon(image)) return { type: "pe" };
  const details = { cmdline: sectionText(image, ".cmdline"), version: sectionText(image, ".uname") };
  if (isAddon(image)) return { type: "addon", ...details };
  const release = parseEnvText(sectionText(image, ".osrel") ?? "");
  return { type: "uki", ...details, system: release.get("PRETTY_NAME") || release.get("NAME") || "Linux" };
}
