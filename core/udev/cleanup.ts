// Empties the udev database, as an initrd does before it hands over to the real system.

import { ENOENT, ENOTEMPTY, F_OK } from "../../native/libc/abi.ts";
import { canAccess, ignoring, removeDirectory, unlink } from "../../native/libc/mod.ts";
import { isPersistentEntry, UDEV_RUN } from "../device/database.ts";
import { entriesOf } from "../device/lookup.ts";

/** Removes the files below `directory` that are not to be kept, and the subdirectories that this empties. */
function sweep(directory: string, keeps: (name: string) => boolean): void {
  for (const { name, type } of entriesOf(directory)) {
    const path = `${directory}/${name}`;
    if (type === "directory") sweep(path, keeps);
    ignoring([ENOENT, ENOTEMPTY], () => {
      if (type === "directory") removeDirectory(path);
      else if (!keeps(name)) unlink(path);
    });
  }
}

/** Keeps the entries that a rule marked with db_persist, with their links and tags. */
export function cleanUpDatabase(): void {
  sweep(`${UDEV_RUN}/data`, isPersistentEntry);
  for (const index of ["links", "tags"])
    sweep(`${UDEV_RUN}/${index}`, (id) => canAccess(`${UDEV_RUN}/data/${id}`, F_OK));
  sweep(`${UDEV_RUN}/static_node-tags`, () => false);
}
