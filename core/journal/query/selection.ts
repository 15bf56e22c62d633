// The entries that a command is about: matches, then a starting point, a time range, a pattern and a count.

import { type Entry, Stamp } from "../file/entry.ts";
import { BACKWARD, FORWARD } from "../file/entry-list.ts";
import { isAt, type Location, locationOf } from "./cursor.ts";
import type { Grep } from "./grep.ts";
import type { JournalReader } from "./reader.ts";

export interface Range {
  cursor?: { location: Location; isExcluded: boolean } | undefined;
  since?: bigint | undefined;
  until?: bigint | undefined;
  /** Starts this many entries before the end, if no cursor says where. */
  tail?: number | undefined;
  /** Ends after this many entries. */
  limit?: number | undefined;
  reverse?: boolean;
  grep?: Grep | undefined;
}

export class Selection {
  count = 0;
  /** Told of each entry that starts another boot, even if the pattern then rejects it. */
  onBootChange: ((entry: Entry) => void) | undefined;
  /** Asked about each entry first. "wait" leaves it for a later call of `next`. */
  screen: ((entry: Entry) => "take" | "skip" | "wait") | undefined;
  /** The entry that ended the range by lying outside it. */
  overshoot: Stamp | undefined;
  readonly #latest = new Stamp("");
  readonly #since: number;
  readonly #until: number;
  readonly #limit: number;
  readonly #isTimed: boolean;
  #isPastSince: boolean;
  #hasSeenEntry = false;
  /** So many entries lie before the place of `until`, whatever a clock that was set back says of them. */
  #countedBack = 0;

  constructor(
    readonly reader: JournalReader,
    readonly range: Range,
  ) {
    this.#since = Number(range.since ?? Number.NEGATIVE_INFINITY);
    this.#until = Number(range.until ?? Number.POSITIVE_INFINITY);
    this.#limit = range.limit ?? Number.POSITIVE_INFINITY;
    this.#isTimed = (range.since ?? range.until) !== undefined;
    this.#isPastSince = range.since === undefined;
    this.#start();
  }

  /** The latest entry dealt with: reading can go on after it. Before any, the one just before the start, if known. */
  get latest(): Stamp | undefined {
    return this.#latest.seqnumId === "" ? undefined : this.#latest;
  }

  /** Valid until the next call. */
  next(): Entry | undefined {
    const { grep } = this.range;
    while (this.count < this.#limit && this.overshoot === undefined) {
      const entry = this.reader.next();
      if (entry === undefined) break;
      const verdict = this.screen?.(entry) ?? "take";
      if (verdict === "wait") {
        this.reader.putBack();
        break;
      }
      if (verdict === "skip" || (this.#isTimed && !this.#isInTime(entry))) continue;
      if (this.#hasSeenEntry && !entry.isSameBoot(this.#latest)) this.onBootChange?.(entry);
      this.#hasSeenEntry = true;
      this.#latest.copyFrom(entry);
      if (grep !== undefined && !grep.matches(entry)) continue;
      this.count++;
      return entry;
    }
    return undefined;
  }

  #isInTime(entry: Entry): boolean {
    const { realtime } = entry;
    const { reverse, cursor } = this.range;
    const isLate = realtime > this.#until && this.count >= this.#countedBack;
    if (reverse ? realtime < this.#since || (cursor !== undefined && isLate) : isLate) {
      this.overshoot = entry.copy();
      return false;
    }
    if (this.#isPastSince) return true;
    this.#isPastSince = true;
    if (realtime >= this.#since) return true;
    // The last so many entries reach back further than the range does.
    this.reader.seek(FORWARD, { realtime: this.range.since as bigint });
    return false;
  }

  #start(): void {
    const { reader } = this;
    const { cursor, since, until, tail, reverse } = this.range;
    if (cursor !== undefined) {
      const first = reader.seek(reverse ? BACKWARD : FORWARD, cursor.location).next();
      if (first !== undefined && cursor.isExcluded && isAt(first, cursor.location)) this.#latest.copyFrom(first);
      else reader.putBack();
      if (this.#limit === 0) this.overshoot = reader.next()?.copy();
    } else if (reverse || tail !== undefined) {
      reader.seek(BACKWARD, until === undefined ? undefined : { realtime: until });
      if (tail === 0) this.#noteEntryBefore();
      if (!reverse) this.#stepBack(tail as number);
    } else {
      reader.seek(FORWARD, since === undefined ? undefined : { realtime: since });
      this.#isPastSince = true;
    }
  }

  #noteEntryBefore(): void {
    const entry = this.reader.next();
    if (entry !== undefined) this.#latest.copyFrom(entry);
    this.reader.putBack();
  }

  #stepBack(count: number): void {
    const { reader } = this;
    const first = new Stamp("");
    let steps = 0;
    for (; steps < count; steps++) {
      const entry = reader.next();
      if (entry === undefined) break;
      first.copyFrom(entry);
    }
    if (steps === count && this.range.since === undefined) this.#countedBack = count;
    reader.turnAround();
    // Where a clock was set back, entries after --until can come before the first one.
    if (this.range.until !== undefined && first.seqnumId !== "") reader.seek(FORWARD, locationOf(first));
  }
}
