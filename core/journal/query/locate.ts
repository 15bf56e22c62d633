// Finds a location in one file, by bisection.

import { Entry, MONOTONIC, REALTIME, SEQNUM } from "../file/entry.ts";
import { type Direction, type EntryList, FORWARD } from "../file/entry-list.ts";
import type { IndexedFile } from "../file/indexed-file.ts";
import type { Location } from "./cursor.ts";

interface Search {
  /** Which of an entry's numbers to go by. */
  word: number;
  target: bigint;
  direction: Direction;
  /** Indexes between which the answer is known to lie. */
  low?: number;
  high?: number;
}

/** The offset of the nearest entry at or beyond the target, or 0. */
function bisect(file: IndexedFile, list: EntryList, { word, target, direction, low, high }: Search): number {
  const entry = new Entry(file);
  const bound = direction === FORWARD ? target : target + 1n;
  const index =
    list.bisect((offset) => entry.load(offset).exact(word) < bound, low, high) - (direction === FORWARD ? 0 : 1);
  return index >= 0 && index < list.length ? list.visit(index) : 0;
}

/** Most files lie wholly to one side of the target, and the header of a finished file says so. */
function bisectFile(file: IndexedFile, search: Search): number {
  const { header, index } = file;
  const [head, tail] =
    search.word === SEQNUM ? (["headSeqnum", "tailSeqnum"] as const) : (["headRealtime", "tailRealtime"] as const);
  const [first, last] = [header.exact(head), header.exact(tail)];
  if (header.state !== "online" && file.damage === undefined && first > 0n && first <= last) {
    if (search.target > last) return search.direction === FORWARD ? 0 : index.lastEntry();
    if (search.target < first) return search.direction === FORWARD ? header.size : 0;
    if (search.word === SEQNUM) {
      // Each entry takes at least one number, so in a file without gaps there is nothing left to search.
      const { length } = index.entries();
      const low = Math.max(0, length - 1 - Number(last - search.target));
      const high = Math.min(length, Number(search.target - first) + 1);
      if (low < high) return bisect(file, index.entries(), { ...search, low, high });
    }
  }
  return bisect(file, index.entries(), search);
}

function nearest(file: IndexedFile, location: Location, direction: Direction): number {
  const { seqnumId, seqnum, bootId, monotonic, realtime } = location;
  if (seqnum !== undefined && seqnumId === file.header.seqnumId)
    return bisectFile(file, { word: SEQNUM, target: seqnum, direction });
  if (bootId !== undefined && monotonic !== undefined) {
    const boot = file.index.entriesWith(Buffer.from(`_BOOT_ID=${bootId}`));
    const found = bisect(file, boot, { word: MONOTONIC, target: monotonic, direction });
    if (found !== 0) return found;
    // The location is past what this file has of that boot.
    if (boot.length > 0 && realtime === undefined)
      return (direction === FORWARD ? boot.last() : boot.at(0)) + direction;
  }
  return realtime === undefined ? 0 : bisectFile(file, { word: REALTIME, target: realtime, direction });
}

/** The offset from which to read in `direction`, so that the entries at and beyond `location` come, or all. */
export function locate(file: IndexedFile, location: Location | undefined, direction: Direction): number {
  if (location === undefined) return direction === FORWARD ? file.header.size : file.index.lastEntry();
  return nearest(file, location, direction) || (direction === FORWARD ? file.index.lastEntry() + 1 : 0);
}
