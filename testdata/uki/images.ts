// Inputs for ukify, and a look at what it made.

import { readFileSync } from "node:fs";
import { readPeImage, readSection } from "../../core/pe/image.ts";
import { O_RDONLY } from "../../native/libc/abi.ts";
import { open } from "../../native/libc/mod.ts";
import { buildPe } from "../pe/build.ts";
import { mustRun, SDBOX } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";

export const SBAT_HEADER = "sbat,1,SBAT Version,sbat,1,https://github.com/rhboot/shim/blob/main/SBAT.md\n";

/** Has the sections of systemd-stub that matter to ukify, and no code. */
export function emptyStub(release = 257): Buffer {
  return buildPe([
    { name: ".text", data: "code" },
    { name: ".sbat", data: `${SBAT_HEADER}stub,1\n` },
    { name: ".sdmagic", data: `#### LoaderInfo: systemd-stub ${release} ####` },
  ]);
}

export const emptyKernel = (release = "6.1.0-test"): Buffer =>
  buildPe([{ name: ".text", data: `Linux version ${release} (builder@host) #1` }]);

/** The names and contents of a file's sections, in order. */
export function sectionsOf(path: string): [name: string, content: string][] {
  using file = open(path, O_RDONLY);
  const image = readPeImage(file);
  return image.sections.map((section) => [section.name, readSection(image, section).toString("latin1")]);
}

export const sameBytes = (a: string, b: string): boolean => readFileSync(a).equals(readFileSync(b));

/** A directory with sb.key and sb.crt, and pcr1 and pcr2 as .key and .pub, all from our genkey. */
export function generateKeys(): string {
  const cwd = scratchDirectory();
  const pcrs = ["pcr1", "pcr2"].flatMap((name) => [`--pcr-private-key=${name}.key`, `--pcr-public-key=${name}.pub`]);
  mustRun([SDBOX, "ukify", "genkey", "--secureboot-private-key=sb.key", "--secureboot-certificate=sb.crt", ...pcrs], {
    cwd,
  });
  return cwd;
}
