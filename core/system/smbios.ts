// The firmware's SMBIOS tables, as the kernel shows them. Only root may read whole structures.

import { Failure } from "../../native/failure.ts";
import { ENOENT } from "../../native/libc/abi.ts";
import { ignoring } from "../../native/libc/mod.ts";
import { readFile } from "../fs/read.ts";
import { splitSecrets } from "../password/secret-text.ts";

const OEM_STRINGS = 11;
const OEM_HEADER = 5;

export const smbiosEntryPath = (type: number, index: number): string =>
  `/sys/firmware/dmi/entries/${type}-${index}/raw`;

/** The strings of one structure of type 11. They share its memory. */
export function parseOemStrings(structure: Buffer, path: string): Buffer[] {
  if (structure.length < OEM_HEADER || structure[0] !== OEM_STRINGS || structure[1] !== OEM_HEADER) {
    throw new Failure(`Cannot read ${path}: it is not an SMBIOS structure of type 11`);
  }
  const strings = splitSecrets(structure.subarray(OEM_HEADER));
  const end = strings.findIndex(({ length }) => length === 0);
  return end < 0 ? strings : strings.slice(0, end);
}

/** The strings of each structure of type 11, through which a hypervisor configures its guest. */
export function* oemStructures(read: (path: string) => Buffer = readFile): Generator<Buffer[]> {
  for (let index = 0; ; index++) {
    const path = smbiosEntryPath(OEM_STRINGS, index);
    const structure = ignoring([ENOENT], () => read(path));
    if (structure === undefined) return;
    yield parseOemStrings(structure, path);
  }
}

export function* oemStrings(read?: (path: string) => Buffer): Generator<Buffer> {
  for (const strings of oemStructures(read)) yield* strings;
}
