// The sections that the stub of a finished UKI measures, which depend on the profile and on the hardware.

import { Failure } from "../../native/failure.ts";
import type { Descriptor } from "../../native/libc/mod.ts";
import { checkComplete, type PeImage, type PeSection, readPeImage, readSectionText } from "../pe/image.ts";
import { findSection, profileCount, profileSections } from "../pe/uki.ts";
import { parseEnvText } from "../text/env-file.ts";
import { formatBytes } from "../text/size.ts";
import type { Bank } from "../tpm/banks.ts";
import { digestInputs, sectionInput } from "./digests.ts";
import { MEASURED_SECTIONS, type MeasuredSection, type SectionName } from "./sections.ts";

/** No more fits in a PE image, whose addresses have 32 bits; without the check, a tiny file could claim far more. */
const LARGEST_IMAGE = 2 ** 32;
const MOST_SECTIONS = 1024;
const MOST_VARIANTS = 65536;

/** Of each of these there may be several, and the stub measures only the one that fits the machine, if any does. */
export const BY_HARDWARE = [".dtbauto", ".efifw"] as const;

export type HardwareSection = (typeof BY_HARDWARE)[number];

/** One way to boot a UKI. */
export interface Variant {
  profile: number;
  /** Which section of each name fits the machine, counted from 0. */
  hardware: Readonly<Record<HardwareSection, number | "none">>;
  sections: readonly PeSection[];
}

export interface VariantFilter {
  /** A number, or the ID= of a .profile section. */
  profile?: string | undefined;
  hardware: Partial<Variant["hardware"]>;
}

export function readUki(file: Descriptor): PeImage {
  const image = readPeImage(file);
  const refuse = (reason: string) => new Failure(`Cannot use ${file.path} as a UKI: ${reason}`);
  if (findSection(image.sections, ".linux") === undefined) throw refuse("it has no .linux section");
  if (image.sections.length > MOST_SECTIONS) throw refuse(`it has more sections than the limit, ${MOST_SECTIONS}`);
  checkComplete(image);
  if (image.sections.reduce((total, { size }) => total + size, 0) > LARGEST_IMAGE) {
    throw refuse(`its sections claim more than a PE image can hold, ${formatBytes(LARGEST_IMAGE)}`);
  }
  return image;
}

/** A stub that does not give its release is taken to measure everything. */
export function namesMeasuredBy(image: PeImage): SectionName[] {
  const magic = findSection(image.sections, ".sdmagic");
  const release = magic && /LoaderInfo: systemd-stub v?(\d+)/.exec(readSectionText(image, magic))?.[1];
  const names = MEASURED_SECTIONS.filter(({ since }) => release === undefined || since <= Number(release));
  if (names.length > 0) return names.map(({ name }) => name);
  throw new Failure(`Cannot use ${image.file.path}: its stub, of systemd ${release}, measures nothing into PCR 11`);
}

function chooseProfiles(image: PeImage, wanted: string | undefined): number[] {
  const all = Array.from({ length: profileCount(image) }, (_, profile) => profile);
  if (wanted === undefined) return all;
  const ids = image.sections
    .filter(({ name }) => name === ".profile")
    .map((section) => parseEnvText(readSectionText(image, section)).get("ID"));
  const profile = /^\d+$/.test(wanted) ? Number(wanted) : ids.indexOf(wanted);
  if (all.includes(profile)) return [profile];
  const known = all.map((number) => (ids[number] === undefined ? number : `${number} (${ids[number]})`));
  throw new Failure(`Cannot find profile ${wanted} in ${image.file.path}: it has ${known.join(", ")}`);
}

/** Every way to boot that fits `filter`, at least one. The first has the lowest profile and section numbers. */
export function ukiVariants(image: PeImage, filter: VariantFilter): Variant[] {
  const names = namesMeasuredBy(image);
  const variants: Variant[] = [];
  for (const profile of chooseProfiles(image, filter.profile)) {
    const byName = Map.groupBy(profileSections(image, profile) ?? [], ({ name }) => name);
    const choices = (name: HardwareSection) =>
      [...((names.includes(name) && byName.get(name)?.keys()) || []), "none" as const].filter(
        (choice) => choice === (filter.hardware[name] ?? choice),
      );
    for (const tree of choices(".dtbauto")) {
      for (const firmware of choices(".efifw")) {
        const hardware = { ".dtbauto": tree, ".efifw": firmware };
        const sections = names.flatMap((name) => {
          const index = name in hardware ? hardware[name as HardwareSection] : 0;
          return index === "none" ? [] : (byName.get(name)?.[index] ?? []);
        });
        if (variants.push({ profile, hardware, sections }) > MOST_VARIANTS) {
          throw new Failure(`Cannot use ${image.file.path}: it can boot in more ways than the limit, ${MOST_VARIANTS}`);
        }
      }
    }
  }
  if (variants.length > 0) return variants;
  const wanted = Object.entries(filter.hardware).map(([name, choice]) => `${name} ${choice}`);
  throw new Failure(`Cannot find ${wanted.join(" and ")} in ${image.file.path}: such sections are counted from 0`);
}

/** What each variant measures. A section that several share is read once. */
export async function measureVariants(
  image: PeImage,
  { variants, banks }: { variants: readonly Variant[]; banks: readonly Bank[] },
): Promise<MeasuredSection[][]> {
  const distinct = [...new Set(variants.flatMap(({ sections }) => sections))];
  const inputs = distinct.map((section) => sectionInput(image, section));
  const results = new Map((await digestInputs(inputs, banks)).map((digests, index) => [distinct[index], digests]));
  return variants.map(({ sections }) =>
    sections.flatMap((section) => {
      const digests = results.get(section);
      return digests === undefined ? [] : { name: section.name as SectionName, digests };
    }),
  );
}
