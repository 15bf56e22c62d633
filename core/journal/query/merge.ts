// Joins the streams of many files, pairwise, into one.

import { type Entry, SEQNUM, type Stamp } from "../file/entry.ts";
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

/**
 * The files of one sequence. They mostly follow each other, so once one file has led for a while, it is read directly
 * for as long as its numbers stay short of the next entry of any other.
 */
class Sequence implements Stream {
  head: Entry | undefined;
  #leader: FileStream | undefined;
  #rivalSeqnum = 0;
  #streak = 0;

  constructor(
    readonly files: readonly FileStream[],
    readonly merged: Stream,
  ) {
    this.head = merged.head;
  }

  advance(): void {
    const leader = this.#leader;
    if (leader === undefined) {
      this.#advanceMerged();
      return;
    }
    leader.advance();
    if (!this.#stillLeads(leader)) this.refresh();
  }

  refresh(): void {
    this.merged.refresh();
    this.head = this.merged.head;
    this.#leader = undefined;
    this.#streak = 0;
  }

  #stillLeads({ head, direction }: FileStream): boolean {
    return head !== undefined && (head.number(SEQNUM) - this.#rivalSeqnum) * direction < 0;
  }

  #advanceMerged(): void {
    const { merged, files } = this;
    merged.advance();
    this.#streak = merged.head === this.head ? this.#streak + 1 : 0;
    this.head = merged.head;
    // Looking at every file must not cost more than the streak has.
    if (this.#streak > 8 + files.length) this.#chooseLeader();
  }

  #chooseLeader(): void {
    const leader = this.files.find(({ head }) => head === this.head) as FileStream;
    const { direction } = leader;
    const nearest = this.files.reduce(
      (least, { head }) =>
        head === undefined || head === this.head ? least : Math.min(least, head.number(SEQNUM) * direction),
      Number.POSITIVE_INFINITY,
    );
    this.#rivalSeqnum = nearest * direction;
    this.#streak = 0;
    if (this.#stillLeads(leader)) this.#leader = leader;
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
  const joinSequence = (files: readonly FileStream[]): Stream =>
    files.length === 1 ? join(files) : new Sequence(files, join(files));
  const groups = <T>(items: readonly T[], key: (item: T) => string): T[][] => [...Map.groupBy(items, key).values()];
  const sequences = groups(streams, ({ file }) => file.header.seqnumId);
  const machines = groups(sequences, ([first]) => first?.file.header.id("machineId") ?? "");
  return join(machines.map((machine) => join(machine.map(joinSequence))));
}
