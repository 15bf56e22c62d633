// Prints one slice: in earnest, or ahead of time into a slot.

import type { Entry } from "../file/entry.ts";
import type { JournalFile } from "../file/file.ts";
import type { Selection } from "../query/selection.ts";
import type { Printer } from "../render/printer.ts";
import { DONE, ENTRIES, FAILED, LAST_FILE, LENGTH, type Ring, SLOT_BYTES, type Slot } from "./ring.ts";

export const headsOf = ({ reader }: Selection): number[] => reader.members.map(({ head }) => head?.offset ?? 0);

/** Stops a selection at a cut. */
export class Fence {
  #cut: Float64Array = new Float64Array(0);
  readonly #places: Map<JournalFile, number>;
  #file: JournalFile | undefined;
  #limit = 0;

  constructor(readonly selection: Selection) {
    const { members } = selection.reader;
    const direction = members[0]?.direction ?? 1;
    this.#places = new Map(members.map(({ file }, place) => [file, place]));
    selection.screen = (entry: Entry) => {
      if (entry.file !== this.#file) this.#enter(entry.file);
      return (entry.offset - this.#limit) * direction >= 0 ? "wait" : "take";
    };
  }

  set(cut: Float64Array): void {
    this.#cut = cut;
    this.#file = undefined;
  }

  /** Whether the reader stands exactly at the cut, and has met nothing that the other threads must know of. */
  isReached(): boolean {
    const { reader, overshoot } = this.selection;
    const isAtCut = reader.members.every(({ file, head, from, direction }, place) => {
      const limit = this.#cut[place] as number;
      const isBetween =
        (from - limit) * direction <= 0 && (head === undefined || (head.offset - limit) * direction >= 0);
      return isBetween && file.damage === undefined;
    });
    return isAtCut && overshoot === undefined;
  }

  #enter(file: JournalFile): void {
    this.#file = file;
    this.#limit = this.#cut[this.#places.get(file) as number] as number;
  }
}

/** Has a printer of its own, so that what it meets ahead of time changes nothing for the main one. */
export class SliceWorker {
  #tools: { printer: Printer; fence: Fence } | undefined;

  constructor(
    readonly makePrinter: () => Printer,
    readonly ring: Ring,
  ) {}

  /** Fills the slot at `index`, which the caller has taken. */
  fill(index: number): void {
    let state = FAILED;
    try {
      if (this.#print(this.ring.slots[index] as Slot)) state = DONE;
    } catch {
      // The main thread prints the slice itself, and meets the error in its right place.
    }
    Atomics.store(this.ring.states, index, state);
    Atomics.notify(this.ring.states, index);
  }

  #print({ from, to, firstHeads, lastHeads, output, result, first, last }: Slot): boolean {
    if (this.#tools === undefined) {
      const printer = this.makePrinter();
      this.#tools = { printer, fence: new Fence(printer.selection) };
    }
    const { printer, fence } = this.#tools;
    const { selection, sink, printNext } = printer;
    const bytes = Buffer.from(output);
    sink.use(bytes);
    selection.restartAt(from, { count: 0, latest: undefined });
    firstHeads.set(headsOf(selection));
    fence.set(to);
    while (sink.length <= SLOT_BYTES && printNext());
    if (sink.bytes !== bytes || !fence.isReached()) return false;
    const { latest, earliest, count, reader } = selection;
    lastHeads.set(headsOf(selection));
    result[LENGTH] = sink.length;
    result[ENTRIES] = count;
    result[LAST_FILE] = reader.members.findIndex(({ file }) => file.header.seqnumId === latest?.seqnumId);
    first.set(earliest.words);
    if (latest !== undefined) last.set(latest.words);
    return true;
  }
}
