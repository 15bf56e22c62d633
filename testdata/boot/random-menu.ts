// Random boot partitions, drawn from few enough values that names, titles and versions often collide.

import type { Random } from "../rig/random.ts";
import { FOREIGN, NATIVE, peImage } from "./pe.ts";

const STEMS = [
  "a",
  "A",
  "b",
  "os-6.1",
  "os-6.01",
  "os-6.10",
  "os-6.10~rc1",
  "os-6.9^p",
  "x_y",
  "k@1",
  "a+b",
  "sp ace",
  ".hid",
  "auto-x",
];
const COUNTERS = ["", "", "", "", "+0", "+0-3", "+1", "+2-1", "+2-0", "+02", "+1-", "+99999999999"];
const VERSIONS = ["1", "1.0", "6.9", "6.10", "6.10~rc1", "6.10-1", "v 2", "é"];
const TITLES = ["One", "One", "Two  words", "Grüße", "One (1)", '"q"'];
const PATHS = [
  "/testos/k1",
  "testos/k2",
  "/testos/sub/i1",
  "/testos//./i2",
  "/gone",
  "/testos/",
  "/testos/../k",
  "/a b",
  "/top",
];
const OPTIONS = ["quiet", "root=/dev/x  rw", 'a="b c"', "x\ty", ""];
const KEYS: Record<string, readonly string[]> = {
  title: TITLES,
  version: VERSIONS,
  "machine-id": ["m1", "m2"],
  "sort-key": ["os", "os", "Os", "z"],
  architecture: ["x64", "aa64"],
  linux: PATHS,
  efi: PATHS,
  initrd: PATHS,
  options: OPTIONS,
  devicetree: PATHS,
  "devicetree-overlay": [...PATHS, "/testos/k1  /gone"],
  "#": ["comment"],
  Title: ["unknown"],
};
const RELEASE_KEYS = ["ID", "IMAGE_ID", "NAME", "PRETTY_NAME", "VERSION", "VERSION_ID", "IMAGE_VERSION", "BUILD_ID"];

export const ID_PATTERNS = [
  "a.conf",
  "A*",
  "os-*",
  "*.efi",
  "*.conf",
  "os-6.1?.conf",
  "[ab].*",
  "*@two",
  "a",
  "@saved",
  "auto-*",
];

const some = <T>(random: Random, most: number, make: () => T): T[] =>
  Array.from({ length: random.below(most + 1) }, make);

function type1(random: Random): string {
  const line = (): string => {
    const [key, values] = random.pick(Object.entries(KEYS));
    const value = random.chance(0.05) ? "" : random.pick(values);
    return `${random.pick(["", "", " "])}${key}${random.pick([" ", " ", "\t", "   "])}${value}${random.pick(["", "", " "])}`;
  };
  return some(random, 12, line).join(random.pick(["\n", "\n", "\n\n", "\r\n"]));
}

function type2(random: Random): Buffer {
  const maybe = (probability: number, name: string, content: string): [string, string][] =>
    random.chance(probability) ? [[name, content]] : [];
  const release = (): string =>
    some(
      random,
      6,
      () => `${random.pick(RELEASE_KEYS)}=${random.pick(["os", "z", '"My OS"', "6.9", "6.10", ""])}\n`,
    ).join("");
  const cmdline = (): string => random.pick([...OPTIONS, " padded \n", "two\nlines", "two\n\nlines", "ended\0\0"]);
  const profile = (): [string, string][] => [
    [".profile", random.pick(["ID=one", "ID=two\nTITLE=Second", "TITLE='Only a title'", "X=1", "ID=Three"])],
    ...maybe(0.4, ".cmdline", cmdline()),
    ...maybe(0.1, ".osrel", release()),
  ];
  const sections = [
    ...maybe(0.95, ".osrel", release()),
    ...maybe(0.95, ".linux", "kernel"),
    ...maybe(0.7, ".cmdline", cmdline()),
    ...maybe(0.5, ".uname", "6.1.0"),
    ...(random.chance(0.4) ? some(random, 3, profile).flat() : []),
  ];
  return peImage(sections, {
    architecture: random.chance(0.05) ? FOREIGN : NATIVE,
    subsystem: random.chance(0.03) ? 3 : 10,
  });
}

function addons(random: Random, directory: string): [string, Buffer][] {
  return some(random, random.chance(0.3) ? 3 : 0, () => [
    `${directory}/${random.pick(["a", "b", "c d"])}${random.pick([".addon.efi", ".addon.efi", ".ADDON.EFI", ".efi"])}`,
    peImage(
      [
        [
          random.pick([".cmdline", ".cmdline", ".cmdline", ".dtb"]),
          random.pick([...OPTIONS.filter(Boolean), " x\ny \n"]),
        ],
        ...(random.chance(0.1) ? [[".linux", "k"] as const] : []),
      ],
      { architecture: random.chance(0.1) ? FOREIGN : NATIVE },
    ),
  ]);
}

/** Paths start with "efi/" or "boot/". */
export function randomMenu(random: Random): Record<string, string | Buffer> {
  const name = (suffix: string): string =>
    random.pick(STEMS) + random.pick(COUNTERS) + (random.chance(0.1) ? suffix.toUpperCase() : suffix);
  const files: [string, string | Buffer][] = [];
  for (const top of ["efi", "boot"]) {
    for (const path of ["testos/k1", "testos/k2", "testos/sub/i1", "testos/i2", "top"])
      if (random.chance(0.8)) files.push([`${top}/${path}`, path]);
    files.push(...some(random, 6, (): [string, string] => [`${top}/loader/entries/${name(".conf")}`, type1(random)]));
    for (const path of some(random, 3, () => `${top}/EFI/Linux/${name(".efi")}`)) {
      files.push([path, random.chance(0.03) ? "junk" : type2(random)], ...addons(random, `${path}.extra.d`));
    }
    files.push(...addons(random, `${top}/loader/addons`));
    if (random.chance(0.6))
      files.push([`${top}/loader/loader.conf`, `timeout 3\ndefault ${random.pick(ID_PATTERNS)}\n`]);
  }
  return Object.fromEntries(files);
}
