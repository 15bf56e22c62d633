// Takes away what the database says of devices that went while no event could be heard, and what a daemon that was
// killed left half done. Events for the devices that are there do the rest.

import { F_OK } from "../../../native/libc/abi.ts";
import { tryReadString } from "../../../native/libc/files/quiet-read.ts";
import { canAccess } from "../../../native/libc/mod.ts";
import { readRecord, UDEV_RUN } from "../../device/database.ts";
import { deviceById, entriesOf } from "../../device/lookup.ts";
import { removeFile, TEMPORARY } from "./files.ts";
import { CLAIMS, claimsDirectory, numberLink, releaseLink, removeLink } from "./links.ts";
import { removeEntry } from "./store.ts";

const namesIn = (directory: string): string[] => entriesOf(directory).map(({ name }) => name);

function goneIds(): string[] {
  const interfaces = namesIn("/sys/class/net").map(
    (name) => `n${tryReadString(`/sys/class/net/${name}/ifindex`)?.trim()}`,
  );
  const present = new Set(interfaces);
  return namesIn(`${UDEV_RUN}/data`).filter((id) => {
    if (id[0] === "n") return !present.has(id);
    const link = numberLink(id);
    if (link !== undefined) return !canAccess(`/sys${link}`, F_OK);
    // Devices of other subsystems, such as a network interface's queues, cannot be found by name.
    const subsystem = /^\+([^:]+):/.exec(id)?.[1];
    const isListed = ["bus", "class"].some((kind) => canAccess(`/sys/${kind}/${subsystem}`, F_OK));
    return (isListed || subsystem === "module") && deviceById(id) === undefined;
  });
}

function forget(id: string): void {
  for (const link of readRecord(id)?.links ?? []) releaseLink(link, id);
  const link = numberLink(id);
  if (link !== undefined) removeLink(link);
  removeEntry(id);
}

/** Claims and tags are filed before the entry that lists them. */
function dropUnlisted(): void {
  const records = new Map<string, ReturnType<typeof readRecord>>();
  const recordOf = (id: string) => records.getOrInsertComputed(id, readRecord);
  for (const name of namesIn(CLAIMS)) {
    const directory = `${CLAIMS}/${name}`;
    const link = `/dev/${name.replace(/\\x(2f|5c)/g, (code) => (code === "\\x2f" ? "/" : "\\"))}`;
    for (const id of namesIn(directory)) {
      if ([...(recordOf(id)?.links ?? [])].some((listed) => claimsDirectory(listed) === directory)) continue;
      releaseLink(link, id);
    }
  }
  for (const tag of namesIn(`${UDEV_RUN}/tags`)) {
    const directory = `${UDEV_RUN}/tags/${tag}`;
    for (const id of namesIn(directory)) if (!recordOf(id)?.tags.has(tag)) removeFile(`${directory}/${id}`);
  }
}

/** Only while no event is being handled. Returns the IDs of the devices that were gone. */
export function repairDatabase(): string[] {
  removeFile(`${UDEV_RUN}/data/${TEMPORARY}`);
  const gone = goneIds();
  for (const id of gone) forget(id);
  dropUnlisted();
  return gone;
}
