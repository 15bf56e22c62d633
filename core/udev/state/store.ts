// Writes the udev database: an entry in data/ID, and an empty file tags/TAG/ID for each tag.

import { F_OK, O_CREAT, O_TRUNC, O_WRONLY, S_ISVTX } from "../../../native/libc/abi.ts";
import { canAccess, open, rename, writeAll } from "../../../native/libc/mod.ts";
import { type DeviceRecord, formatRecord, UDEV_RUN } from "../../device/database.ts";
import { removeFile, TEMPORARY, withParents } from "./files.ts";

const DATA = `${UDEV_RUN}/data`;
const tagPath = (tag: string, id: string): string => `${UDEV_RUN}/tags/${tag}/${id}`;

/** Readers see the old entry or the new one. */
export function writeEntry(id: string, record: DeviceRecord, { isPersistent }: { isPersistent: boolean }): void {
  const temporary = `${DATA}/${TEMPORARY}`;
  const mode = isPersistent ? 0o644 | S_ISVTX : 0o644;
  try {
    using file = withParents(temporary, () => open(temporary, O_WRONLY | O_CREAT | O_TRUNC, { mode }));
    writeAll(file, formatRecord(record));
    rename(temporary, `${DATA}/${id}`);
  } catch (error) {
    removeFile(temporary);
    throw error;
  }
}

export function removeEntry(id: string): void {
  removeFile(`${DATA}/${id}`);
}

export function indexTags(id: string, { before, after }: Record<"before" | "after", ReadonlySet<string>>): void {
  if (before.size + after.size === 0) return;
  for (const tag of before) if (!after.has(tag)) removeFile(tagPath(tag, id));
  for (const tag of after) {
    const path = tagPath(tag, id);
    if (before.has(tag) && canAccess(path, F_OK)) continue;
    withParents(path, () => open(path, O_WRONLY | O_CREAT, { mode: 0o444 })).close();
  }
}
