// Files mostly follow each other. Once one has led for a while, it is read past the merge, for as long as its entries
// stay short of the next entry of every other file. Only the low words of an entry's numbers may change meanwhile.

import { poolWords } from "../file/blocks.ts";
import { type Entry, MONOTONIC, REALTIME, SEQNUM, type Stamp } from "../file/entry.ts";
import { FORWARD } from "../file/entry-list.ts";
import type { Order } from "./order.ts";
import type { FileStream } from "./stream.ts";

const SIGN = -0x80000000;
const UNLIMITED = 0x7fffffff;

/** Which of their numbers orders two entries, as in `Order.comparison`; undefined if their boots do. */
function decidingNumber(a: Stamp, b: Stamp, order: Order): number | undefined {
  if (a.seqnumId === b.seqnumId) return SEQNUM;
  if (a.isSameBoot(b)) return MONOTONIC;
  return order.compareBoots(a, b) === 0 ? REALTIME : undefined;
}

export class Run {
  /** Makes low words rise, as signed numbers, in the direction of reading. */
  readonly #flip: number;
  /** For each number, the first low word that is too far. */
  readonly #limits = new Int32Array(MONOTONIC + 1).fill(UNLIMITED);

  private constructor(
    readonly stream: FileStream,
    readonly entry: Entry,
  ) {
    this.#flip = stream.direction === FORWARD ? SIGN : ~SIGN;
  }

  /** Undefined unless `head` comes strictly before the head of each other member. */
  static from(head: Entry, { members, order }: { members: readonly FileStream[]; order: Order }): Run | undefined {
    const run = new Run(members.find((stream) => stream.head === head) as FileStream, head);
    return members.every(({ head: rival }) => rival === undefined || rival === head || run.#stopAt(rival, order))
      ? run
      : undefined;
  }

  #stopAt(rival: Entry, order: Order): boolean {
    const { entry } = this;
    const index = decidingNumber(entry, rival, order);
    const lead = index === undefined ? order.compareBoots(entry, rival) : entry.compare(rival, index);
    if (index !== undefined && rival.words[index + 1] === entry.words[index + 1])
      this.#limits[index] = Math.min(this.#limits[index] as number, (rival.words[index] as number) ^ this.#flip);
    return lead * this.stream.direction < 0;
  }

  /** Moves `entry` on. If it returns false, nothing has moved, and the run is over. */
  step(): boolean {
    const { stream, entry } = this;
    const offset = stream.peek();
    const at = offset === 0 ? -1 : entry.locateAlike(offset);
    if (at < 0) return false;
    const limits = this.#limits;
    const flip = this.#flip;
    if (
      ((poolWords[at + SEQNUM] as number) ^ flip) >= (limits[SEQNUM] as number) ||
      ((poolWords[at + REALTIME] as number) ^ flip) >= (limits[REALTIME] as number) ||
      ((poolWords[at + MONOTONIC] as number) ^ flip) >= (limits[MONOTONIC] as number)
    )
      return false;
    stream.pass();
    entry.loadAlike(offset, at);
    return true;
  }
}
