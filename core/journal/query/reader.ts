import type { Entry, Stamp } from "../file/entry.ts";
import { BACKWARD, type Direction, FORWARD } from "../file/entry-list.ts";
import type { IndexedFile } from "../file/indexed-file.ts";
import type { Index } from "../file/stored-index.ts";
import { type Location, locationOf } from "./cursor.ts";
import { locate } from "./locate.ts";
import { EVERYTHING, type Match } from "./match.ts";
import { mergeStreams } from "./merge.ts";
import type { Order } from "./order.ts";
import { Run } from "./run.ts";
import { FileStream, type Stream } from "./stream.ts";

const SHORTEST_STREAK = 8;

function moveToLocation(stream: FileStream, direction: Direction, location: Location | undefined): void {
  const { file } = stream;
  stream.direction = direction;
  // If the move meets damage, the scan may find entries beyond what the stored index gave for the end.
  for (let index: Index | undefined; index !== file.index; ) {
    const from = file.recovering(() => locate(file, location, direction));
    index = file.index;
    stream.moveTo(from);
  }
}

/** Reads the matching entries of many files as one sequence. It gives none until it has been told to seek. */
export class JournalReader {
  #streams: FileStream[];
  order: Order;
  /** The streams that had entries left when the reader was last positioned: those that are being merged. */
  members: readonly FileStream[] = [];
  #merged: Stream;
  /** Whether the head of the merged stream has been handed out. */
  #isTaken = false;
  /** Only while a head is handed out. */
  #run: Run | undefined;
  /** The head that was handed out last, and how many times in a row. */
  #leader: Entry | undefined;
  #streak = 0;

  constructor(
    order: Order,
    readonly match: Match = EVERYTHING,
  ) {
    this.order = order;
    this.#streams = order.files.map((file) => new FileStream(file, match));
    this.#merged = mergeStreams([], order);
  }

  /** The next entry. It is valid until this reader is used again. */
  next(): Entry | undefined {
    const run = this.#run;
    return run?.step() ? run.entry : this.#nextMerged();
  }

  #nextMerged(): Entry | undefined {
    this.#pass();
    const { head } = this.#merged;
    this.#isTaken = head !== undefined;
    this.#streak = head === this.#leader ? this.#streak + 1 : 0;
    this.#leader = head;
    // Looking at every file must not cost more than the streak has.
    if (head !== undefined && this.#streak > SHORTEST_STREAK + this.members.length) {
      this.#run = Run.from(head, this);
      this.#streak = 0;
    }
    return head;
  }

  /** Makes `next` return the latest entry again. */
  putBack(): void {
    this.#release();
  }

  /** Goes to `location`, or without one to the end from which `direction` leads through all entries. */
  seek(direction: Direction, location?: Location): this {
    this.#reposition((stream) => moveToLocation(stream, direction, location));
    const first = this.#merged.head?.copy();
    if (location === undefined || first === undefined) return this;
    // A file in which the location leads nowhere may still come after the first entry, if a clock was set back.
    return this.#reposition((stream) => stream.head === undefined && this.#moveBeyond(stream, direction, first));
  }

  /** Goes to the entries that lie strictly beyond `stamp`. */
  seekBeyond(direction: Direction, stamp: Stamp): this {
    const compare = this.order.comparison();
    return this.#reposition((stream) => {
      // A file can lie wholly beyond the stamp although its clock says otherwise.
      moveToLocation(stream, direction, undefined);
      if (stream.head !== undefined && compare(stream.head, stamp) * direction <= 0)
        this.#moveBeyond(stream, direction, stamp);
    });
  }

  /** Reads the other way, starting with the latest entry. */
  turnAround(): this {
    this.#pass();
    return this.#reposition((stream) => {
      stream.direction = stream.direction === FORWARD ? BACKWARD : FORWARD;
      stream.moveTo(stream.from + stream.direction);
    });
  }

  /**
   * Goes on forwards after files have grown, come or gone. Each keeps its own place, so no clock can make an
   * entry come twice or not at all. A new file starts at `startOf` it.
   */
  resume(order: Order, startOf: (file: IndexedFile) => Location | undefined): this {
    this.#pass();
    const known = new Map(this.#streams.map((stream) => [stream.file, stream]));
    this.order = order;
    this.#streams = order.files.map((file) => known.get(file) ?? new FileStream(file, this.match));
    return this.#reposition((stream) => {
      if (known.has(stream.file)) stream.moveTo(stream.from);
      else moveToLocation(stream, FORWARD, startOf(stream.file));
    });
  }

  /** Takes the members of another reader of the same files, by their places in the order, so as to merge as it does. */
  confine(places: readonly number[], direction: Direction): this {
    const members = places.map((place) => this.#streams[place] as FileStream);
    for (const stream of members) stream.direction = direction;
    return this.#merge(members);
  }

  /** The member from which `next` will take its entry. */
  leadingStream(): FileStream | undefined {
    this.#streak = 0;
    this.#pass();
    const { head } = this.#merged;
    return head && this.members.find((stream) => stream.head === head);
  }

  /** Moves one member, while no entry is handed out. */
  moveMember(stream: FileStream, offset: number): void {
    stream.moveTo(offset);
    this.refresh();
  }

  /** Takes note that a member has moved by itself. */
  refresh(): void {
    this.#merged.refresh();
  }

  /** Moves each member to its offset. */
  moveMembers(offsets: Float64Array): void {
    for (const [place, stream] of this.members.entries())
      if (stream.from !== offsets[place] || !stream.isPlaced) stream.moveTo(offsets[place] as number);
    this.#merged.refresh();
    this.#release();
  }

  #moveBeyond(stream: FileStream, direction: Direction, stamp: Stamp): void {
    const compare = this.order.comparison();
    moveToLocation(stream, direction, locationOf(stamp));
    while (stream.head !== undefined && compare(stream.head, stamp) * direction <= 0) stream.advance();
  }

  #pass(): void {
    if (this.#isTaken) this.#merged.advance();
    this.#release();
  }

  #release(): void {
    this.#isTaken = false;
    this.#run = undefined;
  }

  #reposition(move: (stream: FileStream) => void): this {
    for (const stream of this.#streams) move(stream);
    return this.#merge(this.#streams.filter(({ head }) => head !== undefined));
  }

  #merge(members: readonly FileStream[]): this {
    this.members = members;
    this.#merged = mergeStreams(members, this.order);
    this.#release();
    return this;
  }
}
