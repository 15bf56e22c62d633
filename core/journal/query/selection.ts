// The entries that a command is about: matches, then a starting point, a time range, patterns and a count.

import { type Entry, Stamp } from "../file/entry.ts";
import { BACKWARD, FORWARD } from "../file/entry-list.ts";
import { Context } from "../search/context.ts";
import type { Exclusion } from "../search/exclusion.ts";
import type { Grep } from "../search/grep.ts";
import type { Skipper } from "../search/skipper.ts";
import { isAt, type Location, locationOf } from "./cursor.ts";
import { isEverything } from "./match.ts";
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
  /** So many entries on each side of a match come with it. They do not count towards the limit. */
  context?: number | undefined;
  exclusion?: Exclusion | undefined;
}

export class Selection {
  count = 0;
  /** Told of each entry that starts another boot. Without a context, even if the pattern then rejects it. */
  onBootChange: ((stamp: Stamp) => void) | undefined;
  /** Asked about each entry first. "wait" leaves it for a later call of `next`. */
  screen: ((entry: Entry) => "take" | "skip" | "wait") | undefined;
  skipper: Skipper | undefined;
  /** The entry that ended the range by lying outside it. */
  overshoot: Stamp | undefined;
  /** The first entry dealt with, once there is one. */
  readonly earliest = new Stamp("");
  readonly context: Context | undefined;
  /** The range of time, in numbers. */
  readonly since: number;
  readonly until: number;
  readonly #latest = new Stamp("");
  readonly #limit: number;
  readonly #isTimed: boolean;
  /** With a pattern alone, boots are announced whatever is shown of them, and the pattern is the quicker test. */
  readonly #excludesLast: boolean;
  /** Whether every entry of the reader is allowed. */
  readonly #isUnscreened: boolean;
  #isPastSince: boolean;
  #hasSeenEntry = false;
  /** So many entries lie before the place of `until`, whatever a clock that was set back says of them. */
  #countedBack = 0;

  constructor(
    readonly reader: JournalReader,
    readonly range: Range,
  ) {
    const { grep, context: width } = range;
    this.since = Number(range.since ?? Number.NEGATIVE_INFINITY);
    this.until = Number(range.until ?? Number.POSITIVE_INFINITY);
    this.#limit = range.limit ?? Number.POSITIVE_INFINITY;
    this.#isTimed = (range.since ?? range.until) !== undefined;
    this.#isPastSince = range.since === undefined;
    if (grep !== undefined && width !== undefined)
      this.context = new Context(() => this.#nextAllowed(), { grep, width, limit: this.#limit });
    this.#excludesLast = grep !== undefined && this.context === undefined;
    this.#isUnscreened = !this.#isTimed && range.exclusion === undefined;
  }

  /** Whether it is all entries of the files. */
  get isWhole(): boolean {
    const { reverse: _, ...bounds } = this.range;
    return isEverything(this.reader.match) && Object.values(bounds).every((bound) => bound === undefined);
  }

  /** The latest entry dealt with: reading can go on after it. Before any, the one just before the start, if known. */
  get latest(): Stamp | undefined {
    return this.#latest.seqnumId === "" ? undefined : this.#latest;
  }

  /** Goes to where the range starts. */
  start(): this {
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
    return this;
  }

  /** Goes on from an offset in each of the reader's members, as if it had come there by itself. */
  restartAt(offsets: Float64Array, { count, latest }: { count: number; latest: Stamp | undefined }): void {
    this.reader.moveMembers(offsets);
    this.count = count;
    this.overshoot = undefined;
    this.#isPastSince = true;
    this.#hasSeenEntry = latest !== undefined;
    if (latest === undefined) this.#latest.seqnumId = "";
    else this.#latest.copyFrom(latest);
  }

  /** Valid until the next call. */
  next(): Entry | undefined {
    if (this.context !== undefined) return this.#nextInContext(this.context);
    const { grep, exclusion } = this.range;
    while (this.count < this.#limit) {
      const entry = this.#isUnscreened && this.screen === undefined ? this.reader.next() : this.#nextAllowed();
      if (entry === undefined) break;
      this.note(entry);
      if (grep !== undefined && (this.skipper?.isQuiet(entry) || !grep.matches(entry)))
        this.skipper?.afterMiss(this.count);
      else if (!this.#excludesLast || !exclusion?.hides(entry)) {
        this.count++;
        return entry;
      }
    }
    return undefined;
  }

  /** Records that an entry has been dealt with. */
  note(stamp: Stamp): void {
    if (!this.#hasSeenEntry) this.earliest.copyFrom(stamp);
    else if (!stamp.isSameBoot(this.#latest)) this.onBootChange?.(stamp);
    this.#hasSeenEntry = true;
    this.#latest.copyFrom(stamp);
  }

  #nextInContext(context: Context): Entry | undefined {
    const entry = context.next();
    this.count = context.matches;
    if (entry !== undefined) this.note(entry);
    return entry;
  }

  #nextAllowed(): Entry | undefined {
    while (this.overshoot === undefined) {
      const entry = this.reader.next();
      if (entry === undefined) break;
      const verdict = this.screen?.(entry) ?? "take";
      if (verdict === "wait") {
        this.reader.putBack();
        break;
      }
      if (verdict === "skip" || (this.#isTimed && !this.#isInTime(entry))) continue;
      if (!this.#isExcluded(entry)) return entry;
    }
    return undefined;
  }

  #isExcluded(entry: Entry): boolean {
    const { exclusion } = this.range;
    return exclusion !== undefined && !this.#excludesLast && exclusion.hides(entry);
  }

  #isInTime(entry: Entry): boolean {
    const { realtime } = entry;
    const { reverse, cursor } = this.range;
    const isLate = realtime > this.until && this.count >= this.#countedBack;
    if (reverse ? realtime < this.since || (cursor !== undefined && isLate) : isLate) {
      this.overshoot = entry.copy();
      return false;
    }
    if (this.#isPastSince) return true;
    this.#isPastSince = true;
    if (realtime >= this.since) return true;
    // The last so many entries reach back further than the range does.
    this.reader.seek(FORWARD, { realtime: this.range.since as bigint });
    return false;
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
    while (steps < count) {
      const entry = reader.next();
      if (entry === undefined) break;
      first.copyFrom(entry);
      if (!this.range.exclusion?.hides(entry)) steps++;
    }
    if (steps === count && this.range.since === undefined) this.#countedBack = count;
    reader.turnAround();
    // Where a clock was set back, entries after --until can come before the first one.
    if (this.range.until !== undefined && first.seqnumId !== "") reader.seek(FORWARD, locationOf(first));
  }
}
