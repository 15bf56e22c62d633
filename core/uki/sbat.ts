// The .sbat section, by which shim can revoke whole generations of programs (shim's SBAT.md).

import { encodeBytes } from "../../native/bytes.ts";
import { type PeImage, readSection } from "../pe/image.ts";
import { findSection } from "../pe/uki.ts";
import { configLines } from "../text/config-text.ts";

const HEADER = "sbat,1,SBAT Version,sbat,1,https://github.com/rhboot/shim/blob/main/SBAT.md";

/** What is added where the user gives nothing, so that any image can be revoked. */
export const DEFAULT_SBAT = {
  uki: `${HEADER}\nuki,1,UKI,uki,1,https://uapi-group.org/specifications/specs/unified_kernel_image/`,
  addon: `${HEADER}\nuki-addon,1,UKI Addon,addon,1,https://www.freedesktop.org/software/systemd/man/latest/systemd-stub.html`,
};

export interface SbatList {
  /** For messages. */
  name: string;
  bytes: Buffer;
}

export function sbatOf(image: PeImage | undefined): SbatList[] {
  const section = image && findSection(image.sections, ".sbat");
  if (image === undefined || section === undefined) return [];
  const bytes = readSection(image, section);
  return [{ name: image.file.path, bytes: bytes.subarray(0, bytes.findLastIndex((byte) => byte !== 0) + 1) }];
}

/** One header, then the other lines of each list. */
export function mergeSbat(lists: readonly SbatList[], warn: (message: string) => void): Buffer {
  const lines = lists.flatMap(({ name, bytes }) => {
    const [header, ...rest] = configLines(bytes, name);
    if (header?.startsWith("sbat,")) return rest;
    warn(`The SBAT lines of ${name} are left out: the first must be the header, which starts with 'sbat,'`);
    return [];
  });
  return encodeBytes(`${[HEADER, ...lines].join("\n")}\n\0`);
}
