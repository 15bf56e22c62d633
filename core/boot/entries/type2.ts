// Type #2 entries, which are unified kernel images (UKIs) in /EFI/Linux, and add-ons that extend the command line.

import { Failure } from "../../../native/failure.ts";
import type { Descriptor } from "../../../native/libc/mod.ts";
import { NATIVE_ARCHITECTURE } from "../../efi/firmware.ts";
import { MalformedPe, type PeImage, readPeImage } from "../../pe/image.ts";
import { findSection, isAddon, isUki, profileCount, profileSections } from "../../pe/uki.ts";
import { parseEnvText } from "../../text/env-file.ts";
import { filesIn, fullPath, openFile } from "../files.ts";
import type { Partition } from "../partitions.ts";
import { type Addon, type Entry, type Problem, skippedFile } from "./entry.ts";
import { sectionText } from "./image.ts";

export const TYPE2_DIRECTORY = "/EFI/Linux";

/** As many as systemd-boot shows. */
const MAX_PROFILES = 256;

const firstOf = (fields: ReadonlyMap<string, string>, keys: readonly string[]): string | undefined =>
  keys.map((key) => fields.get(key)).find(Boolean);

const stripped = (text: string | undefined): string | undefined =>
  text && (/[^ \t\r\n](?:.*[^ \t\r\n])?/s.exec(text)?.[0] ?? "");

/** Undefined for a profile that the boot loader would not show. */
function profileEntry(base: Entry, image: PeImage, index: number): Entry | undefined {
  const sections = profileSections(image, index) ?? [];
  const text = (name: string): string | undefined => sectionText(image, name, sections);
  const release = parseEnvText(text(".osrel") ?? "");
  const name = firstOf(release, ["PRETTY_NAME", "IMAGE_ID", "NAME", "ID"]);
  if (name === undefined || findSection(sections, ".linux") === undefined) return undefined;

  const formerParts = [firstOf(release, ["ID"]), firstOf(release, ["VERSION_ID"])];
  const about = parseEnvText(text(".profile") ?? "");
  const profileId = firstOf(about, ["ID"]) ?? (index > 0 ? String(index) : undefined);
  const profileTitle = firstOf(about, ["TITLE", "ID"]) ?? (index > 0 ? `@${index}` : undefined);
  return {
    ...base,
    type: "type2",
    id: profileId === undefined ? base.id : `${base.id}@${profileId}`,
    formerId: formerParts.includes(undefined) ? undefined : formerParts.join("-"),
    profile: profileId === undefined ? undefined : { index, fileId: base.id },
    title: profileTitle === undefined ? name : `${name} (${profileTitle})`,
    sortKey: firstOf(release, ["IMAGE_ID", "ID"]),
    version: firstOf(release, ["IMAGE_VERSION", "VERSION", "VERSION_ID", "BUILD_ID"]),
    options: stripped(text(".cmdline")) || undefined,
    linux: base.path,
  };
}

/** One entry for each profile of the UKI in `file`; `base` has what its name tells. */
export function readType2(base: Entry, file: Descriptor, { anyArchitecture = false }): Entry[] {
  const image = readPeImage(file);
  if (!isUki(image))
    throw new MalformedPe(file.path, "it is not a UKI, an EFI application with .linux and .osrel sections");
  if (!anyArchitecture && image.architecture !== NATIVE_ARCHITECTURE) return [];
  const length = Math.min(profileCount(image), MAX_PROFILES);
  const entries = Array.from({ length }, (_, index) => profileEntry(base, image, index) ?? []).flat();
  if (entries.length === 0)
    throw new MalformedPe(file.path, "its .osrel has none of PRETTY_NAME, IMAGE_ID, NAME and ID");
  return entries;
}

/** The add-ons in `directory` that have a command line. Those that cannot be read are added to `problems`. */
export function readAddons(
  partition: Partition,
  directory: string,
  { scope, problems }: Pick<Addon, "scope"> & { problems: Problem[] },
): Addon[] {
  return filesIn(partition, directory, ".addon.efi").flatMap((path) => {
    try {
      using file = openFile(partition, path);
      const image = readPeImage(file);
      if (!isAddon(image)) throw new MalformedPe(file.path, "it is not an add-on");
      const options = image.architecture === NATIVE_ARCHITECTURE ? stripped(sectionText(image, ".cmdline")) : undefined;
      const location = path.slice(scope === "local" ? TYPE2_DIRECTORY.length + 1 : 1);
      return options === undefined ? [] : { scope, location, options };
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      problems.push(skippedFile(fullPath(partition, path), error));
      return [];
    }
  });
}
