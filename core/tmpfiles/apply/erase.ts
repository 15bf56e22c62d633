// Takes away whatever is in the way of a line with + or =.

import { Failure } from "../../../native/failure.ts";
import { displayPath, removeDirectory, unlink } from "../../../native/libc/mod.ts";
import { checkDepth, findEntry, isMountPoint, namesIn, type Place } from "../paths/locate.ts";

/** Stops at a mount point, and never follows a link. */
export function erase(top: Place): void {
  function eraseAt(place: Place, depth: number): void {
    const { parent, name } = place;
    using entry = findEntry(place);
    if (entry === undefined) return;
    if (name === "." || isMountPoint(entry, parent.file)) {
      throw new Failure(`Cannot remove ${entry.file.path}: it is ${name === "." ? "the root" : "a mount point"}`);
    }
    if (entry.status.type !== "directory") {
      unlink(name, { at: parent.file });
      return;
    }
    checkDepth(depth, displayPath(top.name, top.parent.file));
    for (const child of namesIn(entry)) eraseAt({ parent: entry, name: child }, depth + 1);
    removeDirectory(name, { at: parent.file });
  }
  eraseAt(top, 0);
}
