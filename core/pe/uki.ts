// Unified kernel images and their add-ons, after the UAPI group's "Unified Kernel Image" specification.

import type { PeImage, PeSection } from "./image.ts";

const ADDON_SECTIONS = [".cmdline", ".dtb", ".dtbauto", ".initrd", ".ucode"];

export function findSection(sections: readonly PeSection[], name: string): PeSection | undefined {
  return sections.find((section) => section.name === name);
}

const has = (image: PeImage, name: string): boolean => findSection(image.sections, name) !== undefined;

/** Whether it is a UKI that a boot menu can list, which takes .osrel as well as the kernel. */
export function isUki(image: PeImage): boolean {
  return image.isEfiApplication && has(image, ".linux") && has(image, ".osrel");
}

export function isAddon(image: PeImage): boolean {
  return image.isEfiApplication && !has(image, ".linux") && ADDON_SECTIONS.some((name) => has(image, name));
}

/** Where each profile starts in the section table. */
function profileStarts({ sections }: PeImage): number[] {
  return sections.flatMap(({ name }, index) => (name === ".profile" ? [index] : []));
}

/** At least 1: an image without .profile sections has profile 0 alone. */
export function profileCount(image: PeImage): number {
  return Math.max(1, profileStarts(image).length);
}

/**
 * The sections in effect under a profile: its own, then those before the first .profile that it does not replace.
 * Undefined if there is no such profile.
 */
export function profileSections(image: PeImage, profile: number): readonly PeSection[] | undefined {
  const starts = profileStarts(image);
  if (profile >= starts.length) return profile === 0 ? image.sections : undefined;
  const own = image.sections.slice(starts[profile], starts[profile + 1]);
  const replaced = new Set(own.map(({ name }) => name));
  return [...own, ...image.sections.slice(0, starts[0]).filter(({ name }) => !replaced.has(name))];
}
