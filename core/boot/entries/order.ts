// The order of the boot menu (Boot Loader Specification, "Sorting"), and titles that tell entries apart.

import { compareBytes } from "../../../native/bytes.ts";
import { compareVersions } from "../../text/version.ts";
import { type Entry, titleOf } from "./entry.ts";

const falseFirst = (a: boolean, b: boolean): number => Number(a) - Number(b);

function bySortKey(a: Entry, b: Entry): number {
  if (a.sortKey === undefined || b.sortKey === undefined) return falseFirst(!a.sortKey, !b.sortKey);
  return (
    compareBytes(a.sortKey, b.sortKey) ||
    compareBytes(a.machineId ?? "", b.machineId ?? "") ||
    compareVersions(b.version ?? "", a.version ?? "")
  );
}

export function compareEntries(a: Entry, b: Entry): number {
  return (
    falseFirst(a.triesLeft === 0, b.triesLeft === 0) ||
    bySortKey(a, b) ||
    compareVersions(b.profile?.fileId ?? b.id, a.profile?.fileId ?? a.id) ||
    (a.profile && b.profile ? a.profile.index - b.profile.index : 0)
  );
}

/** Adds the version, then the machine ID, then the entry's ID to titles that are still shared. */
export function distinguishTitles(entries: readonly Entry[]): void {
  for (const field of ["version", "machineId", "id"] as const) {
    for (const namesakes of Map.groupBy(entries, titleOf).values()) {
      for (const entry of namesakes.length > 1 ? namesakes : []) {
        if (entry[field] !== undefined) entry.shownTitle = `${titleOf(entry)} (${entry[field]})`;
      }
    }
  }
}
