// The order of entries from different files. No clock can be trusted alone, so the most reliable one that two
// entries share decides.

import { Entry, MONOTONIC, REALTIME, SEQNUM, type Stamp, XOR_HASH } from "../file/entry.ts";
import type { IndexedFile } from "../file/indexed-file.ts";

interface BootEnd {
  machineId: string;
  monotonic: number;
  realtime: number;
}

/** For each boot that some file ends in, the latest such ending. */
function findBootEnds(files: readonly IndexedFile[]): Map<string, BootEnd> {
  const ends = new Map<string, BootEnd>();
  for (const file of files) {
    const last = file.recovering((index) =>
      index.lastEntry() === 0 ? undefined : new Entry(file).load(index.lastEntry()),
    );
    if (last === undefined || last.monotonic < (ends.get(last.bootId)?.monotonic ?? 0)) continue;
    ends.set(last.bootId, {
      machineId: file.header.id("machineId"),
      monotonic: last.monotonic,
      realtime: last.realtime,
    });
  }
  return ends;
}

export class Order {
  #bootEnds: Map<string, BootEnd> | undefined;

  constructor(readonly files: readonly IndexedFile[]) {}

  /** A comparison that is 0 only for two copies of one entry. It is fastest when the boots it sees seldom change. */
  comparison(): (a: Stamp, b: Stamp) => number {
    let known: { a: Stamp; b: Stamp; order: number } | undefined;
    const byBoot = (a: Stamp, b: Stamp): number => {
      if (!known?.a.isSameBoot(a) || !known.b.isSameBoot(b))
        known = { a: a.copy(), b: b.copy(), order: this.compareBoots(a, b) };
      return known.order;
    };
    return (a, b) =>
      (a.seqnumId === b.seqnumId ? a.compare(b, SEQNUM) : 0) ||
      (a.isSameBoot(b) ? a.compare(b, MONOTONIC) : byBoot(a, b)) ||
      a.compare(b, REALTIME) ||
      a.compare(b, XOR_HASH);
  }

  /** Boots of one machine go by how they ended: a clock is often wrong at first, and right by then. */
  compareBoots(a: Stamp, b: Stamp): number {
    this.#bootEnds ??= findBootEnds(this.files);
    const [first, second] = [this.#bootEnds.get(a.bootId), this.#bootEnds.get(b.bootId)];
    if (first === undefined || second?.machineId !== first.machineId) return 0;
    return Math.sign(first.realtime - second.realtime);
  }
}
