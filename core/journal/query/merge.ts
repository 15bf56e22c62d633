// Joins the streams of many files, pairwise, into one.

import type { Entry, Stamp } from "../file/entry.ts";
import { type Direction, FORWARD } from "../file/entry-list.ts";
import type { JournalFile } from "../file/file.ts";
import { isRuntimePath } from "../sources/directories.ts";
import type { Order } from "./order.ts";

import type { FileStream, Stream } from "./stream.ts";

/** Of two copies, the one in /run is the original, and otherwise the file that was opened first counts. */
function isPreferred(a: JournalFile, b: JournalFile): boolean {
  return isRuntimePath(a.path) === isRuntimePath(b.path) ? a.serial < b.serial : isRuntimePath(a.path);
}

/** Two streams as one. An entry that both hold comes once. */
class Merge implements Stream {
  head: Entry | undefined;
  /** Negative if the left stream leads, positive if the right one does, 0 if they are at the same entry. */
  #lead = 0;

  constructor(
    readonly left: Stream,
    readonly right: Stream,
    readonly compare: (a: Stamp, b: Stamp) => number,
    readonly direction: Direction,
  ) {
    this.#choose();
  }

  advance(): void {
    if (this.#lead <= 0) this.left.advance();
    if (this.#lead >= 0) this.right.advance();
    this.#choose();
  }

  refresh(): void {
    this.left.refresh();
    this.right.refresh();
    this.#choose();
  }

  #choose(): void {
    const left = this.left.head;
    const right = this.right.head;
    if (left === undefined || right === undefined) {
      this.#lead = left === undefined ? 1 : -1;
      this.head = left ?? right;
      return;
    }
    const order = this.compare(left, right);
    this.#lead = this.direction === FORWARD ? order : 0 - order;
    const takesLeft = order === 0 ? isPreferred(left.file, right.file) : this.#lead < 0;
    this.head = takesLeft ? left : right;
  }
}

const EMPTY: Stream = { head: undefined, advance() {}, refresh() {} };

/**
 * Merges the files of each sequence first, then the sequences of each machine, then the machines. Where jumping
 * clocks make the comparisons contradict each other, the more reliable ones then still hold.
 */
export function mergeStreams(streams: readonly FileStream[], order: Order): Stream {
  const direction = streams[0]?.direction ?? FORWARD;
  const join = (parts: readonly Stream[]): Stream => {
    if (parts.length <= 1) return parts[0] ?? EMPTY;
    const half = parts.length >> 1;
    return new Merge(join(parts.slice(0, half)), join(parts.slice(half)), order.comparison(), direction);
  };
  const groups = <T>(items: readonly T[], key: (item: T) => string): T[][] => [...Map.groupBy(items, key).values()];
  const sequences = groups(streams, ({ file }) => file.header.seqnumId);
  const machines = groups(sequences, ([first]) => first?.file.header.id("machineId") ?? "");
  return join(machines.map((machine) => join(machine.map(join))));
}
