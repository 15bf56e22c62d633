// Writes the udev database: an entry in data/ID, and an empty file tags/TAG/ID for each tag.

import { F_OK, S_ISVTX } from "../../../native/libc/abi.ts";
import { tryRename } from "../../../native/libc/files/quiet-create.ts";
import { canAccess, SystemError } from "../../../native/libc/mod.ts";
import { type DeviceRecord, formatRecord, UDEV_RUN } from "../../device/database.ts";
import { putFile, removeFile, TEMPORARY } from "./files.ts";

const DATA = `${UDEV_RUN}/data`;
const DRAFT = `${DATA}/${TEMPORARY}`;
const tagPath = (tag: string, id: string): string => `${UDEV_RUN}/tags/${tag}/${id}`;

/** Readers see the old entry or the new one. */
export function writeEntry(id: string, record: DeviceRecord, { isPersistent }: { isPersistent: boolean }): void {
  const path = `${DATA}/${id}`;
  try {
    putFile(DRAFT, formatRecord(record), isPersistent ? 0o644 | S_ISVTX : 0o644);
    const errno = tryRename(DRAFT, path);
    if (errno !== 0) throw new SystemError(errno, "replace", path);
  } catch (error) {
    removeFile(DRAFT);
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
    if (!before.has(tag) || !canAccess(path, F_OK)) putFile(path, "", 0o444);
  }
}
