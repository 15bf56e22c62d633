// The sections that a recipe asks for, in the order in which systemd's ukify puts them.

import { encodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import type { Descriptor } from "../../native/libc/mod.ts";
import type { Reporter } from "../boot/changes.ts";
import { MEASURED_SECTIONS } from "../measure/sections.ts";
import type { NewSection } from "../pe/assemble.ts";
import { bytesOf, type Content, padded, sectionContent, sizeOf, slice, wholeFile } from "../pe/content.ts";
import { checkComplete, type PeImage, readPeImage } from "../pe/image.ts";
import { findConfig } from "./config.ts";
import type { Recipe, TextOrFile } from "./recipe.ts";
import { DEFAULT_SBAT, mergeSbat, sbatOf } from "./sbat.ts";

/** The kernel looks for the next archive of an initrd at a multiple of this. */
const CPIO_ALIGNMENT = 4;
const LARGEST_SBAT = 1024 * 1024;

export interface Kernel {
  /** Undefined if it is not a PE file. */
  image: PeImage | undefined;
  content: Content;
  release: string | undefined;
}

export interface Ingredients {
  stub: PeImage;
  kernel: Kernel | undefined;
  publicKey: TextOrFile | undefined;
  /** Opens a file until the image is written. */
  open(path: string): Descriptor;
  report: Reporter;
}

const pathOf = (path: string | undefined): TextOrFile | undefined => (path === undefined ? undefined : { path });

function contentOf(source: TextOrFile, { open }: Ingredients): Content {
  return "text" in source ? [encodeBytes(source.text)] : wholeFile(open(source.path));
}

function ownOsRelease(): TextOrFile {
  const path = findConfig(["/etc", "/usr/lib"], "os-release");
  if (path === undefined) throw new Failure("Cannot find this system's os-release; name one with --os-release=");
  return { path };
}

/** A file goes in byte for byte, and the kernel would take a mark for part of the first word. */
function checkCmdline(
  source: TextOrFile | undefined,
  { content, report }: { content: Content; report: Reporter },
): void {
  if (source === undefined || "text" in source) return;
  if (/^(efbbbf|fffe|feff|..00..00|00..00..)/.test(bytesOf(slice(content, 0, 4)).toHex()))
    report.warn(
      `${source.path} has a byte-order mark or is UTF-16, which the kernel will not understand; save it as plain UTF-8`,
    );
}

function sbatSection({ sbat }: Recipe, ingredients: Ingredients): NewSection {
  const { stub, kernel, report } = ingredients;
  const given = (sbat.length > 0 ? sbat : [{ text: kernel ? DEFAULT_SBAT.uki : DEFAULT_SBAT.addon }]).map((source) => {
    const [name, content] = ["path" in source ? source.path : "--sbat=", contentOf(source, ingredients)];
    if (sizeOf(content) > LARGEST_SBAT)
      throw new Failure(`Cannot use ${name} as SBAT lines: it is larger than the limit, 1M`);
    return { name, bytes: bytesOf(content) };
  });
  const own = kernel === undefined ? [] : [...sbatOf(stub), ...sbatOf(kernel.image)];
  return { name: ".sbat", content: [mergeSbat([...own, ...given], report.warn)] };
}

function joinedProfile(image: PeImage): NewSection[] {
  checkComplete(image);
  const known = image.sections.filter(({ name }) => MEASURED_SECTIONS.some((section) => section.name === name));
  const refuse = (reason: string): Failure => new Failure(`Cannot join ${image.file.path} as a profile: ${reason}`);
  if (known[0]?.name !== ".profile")
    throw refuse("it does not start with a .profile section; build it with --profile=");
  if (known.findLastIndex(({ name }) => name === ".profile") > 0) throw refuse("it has more than one");
  // The volume is enrolled for the key of the whole image.
  return known
    .filter(({ name }) => name !== ".pcrpkey")
    .map((section) => ({ name: section.name, content: sectionContent(image, section) }));
}

export async function recipeSections(recipe: Recipe, ingredients: Ingredients): Promise<NewSection[]> {
  const { kernel, open, report } = ingredients;
  const from = (name: string, source: TextOrFile | undefined): NewSection[] =>
    source === undefined || ("text" in source && source.text === "")
      ? []
      : [{ name, content: contentOf(source, ingredients) }];
  const joins = recipe.joinedProfiles.length > 0;
  const profile = from(".profile", recipe.profile);
  const cmdline = from(".cmdline", recipe.cmdline);
  checkCmdline(recipe.cmdline, { content: cmdline[0]?.content ?? [], report });
  const initrds = recipe.initrds.map((path) => wholeFile(open(path)));
  const initrd = initrds.flatMap((content) => (initrds.length > 1 ? padded(content, CPIO_ALIGNMENT) : content));
  const hwids = recipe.hwids === undefined ? undefined : (await import("./hwids.ts")).hardwareTable(recipe.hwids);
  return [
    ...(joins ? [] : profile),
    ...from(".osrel", recipe.osRelease ?? (kernel && ownOsRelease())),
    ...cmdline,
    ...from(".dtb", pathOf(recipe.deviceTree)),
    ...recipe.autoDeviceTrees.flatMap((path) => from(".dtbauto", { path })),
    ...(hwids === undefined ? [] : [{ name: ".hwids", content: [hwids] }]),
    ...from(".uname", { text: recipe.uname ?? kernel?.release ?? "" }),
    ...from(".splash", pathOf(recipe.splash)),
    ...from(".pcrpkey", pathOf(recipe.pcrpkey) ?? ingredients.publicKey),
    ...(kernel === undefined ? [] : [{ name: ".linux", content: kernel.content }]),
    ...(initrds.length === 1 || sizeOf(initrd) > 0 ? [{ name: ".initrd", content: initrd }] : []),
    ...from(".ucode", pathOf(recipe.microcode)),
    ...recipe.sections.map(({ name, source }) => ({ name, content: contentOf(source, ingredients) })),
    // A profile that is to be joined to an image is covered by that image's list.
    ...(profile.length > 0 && !joins ? [] : [sbatSection(recipe, ingredients)]),
    ...(!joins ? [] : profile.length > 0 ? profile : from(".profile", { text: "ID=main" })),
    ...recipe.joinedProfiles.flatMap((path) => joinedProfile(readPeImage(open(path)))),
  ];
}

/** The sections before the first .profile, and those of each profile. A name may be in each once. */
export function splitProfiles(sections: readonly NewSection[]): { base: NewSection[]; profiles: NewSection[][] } {
  const groups: NewSection[][] = [[]];
  for (const section of sections) {
    if (section.name === ".profile") groups.push([]);
    const group = groups.at(-1) as NewSection[];
    if (section.name !== ".dtbauto" && group.some(({ name }) => name === section.name))
      throw new Failure(`Cannot add section ${section.name} twice`);
    group.push(section);
  }
  const [base = [], ...profiles] = groups;
  return { base, profiles };
}
