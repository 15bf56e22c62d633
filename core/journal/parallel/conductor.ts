// Prints a long selection on several cores. The main thread alone writes, slice after slice. It takes a slice's output
// from a slot if a thread has printed it there and has found it to end exactly where the next one starts. Any other
// slice it prints itself, and if that one does not end there either, it goes on alone. So the output is always that
// of a single thread.

import { unlessDamaged } from "../file/damage.ts";
import { Stamp } from "../file/entry.ts";
import type { Printer } from "../render/printer.ts";
import type { Planner } from "./planner.ts";
import * as slots from "./ring.ts";
import { Fence, headsOf, SliceWorker } from "./slices.ts";

const FEWEST_ENTRIES = 32;
const MOST_ENTRIES = 16 * 1024;

export interface Output {
  /** Called between entries, to empty the printer's sink. */
  flushIfFull(): void;
  /** Writes after what is in the sink. */
  write(bytes: Uint8Array): void;
}

export interface Crew {
  planner: Planner;
  ring: slots.Ring;
  /** Lets the main thread work ahead while it waits for another. */
  makeSpare(): Printer;
  output: Output;
  /** The output for each entry of the files so far, whether it matched or not. */
  bytesPerEntry: number;
}

class Conductor {
  readonly #fence: Fence;
  #spare: SliceWorker | undefined;
  /** How many entries of the files each slot's slice spans. */
  readonly #spans: number[] = [];
  #planned = 0;
  #written = 0;
  #bytesPerEntry: number;
  #isPlanning = true;

  constructor(
    readonly printer: Printer,
    readonly crew: Crew,
  ) {
    this.#fence = new Fence(printer.selection);
    this.#bytesPerEntry = crew.bytesPerEntry;
  }

  run(): void {
    const { ring } = this.crew;
    for (this.#plan(); this.#written < this.#planned; this.#plan()) {
      const index = this.#written % ring.slots.length;
      const state = Atomics.compareExchange(ring.states, index, slots.OPEN, slots.IDLE);
      if (state === slots.TAKEN) {
        const other = slots.takeOpenSlot(ring);
        if (other >= 0) this.#workAhead(other);
        else Atomics.wait(ring.states, index, slots.TAKEN);
        continue;
      }
      const slot = ring.slots[index] as slots.Slot;
      // A damaged list can lead a search astray, and so the start of a slice.
      const isUsable =
        state === slots.DONE && headsOf(this.printer.selection).every((head, place) => head === slot.firstHeads[place]);
      if (!(isUsable ? this.#copy(slot, this.#spans[index] as number) : this.#print(slot, state === slots.FAILED)))
        return;
      Atomics.store(ring.counts, slots.WRITTEN, ++this.#written);
    }
  }

  #workAhead(index: number): void {
    this.#spare ??= new SliceWorker(this.crew.makeSpare, this.crew.ring);
    this.#spare.fill(index);
  }

  #plan(): void {
    const { ring, planner } = this.crew;
    while (this.#isPlanning && this.#planned - this.#written < ring.slots.length) {
      const index = this.#planned % ring.slots.length;
      const slot = ring.slots[index] as slots.Slot;
      const wanted = Math.min(MOST_ENTRIES, Math.max(FEWEST_ENTRIES, slots.SLOT_BYTES / 3 / this.#bytesPerEntry));
      slot.from.set(planner.cut);
      this.#spans[index] = unlessDamaged(() => planner.advance(wanted)) ?? 0;
      this.#isPlanning = this.#spans[index] > 0;
      if (!this.#isPlanning) return;
      slot.to.set(planner.cut);
      Atomics.store(ring.states, index, slots.OPEN);
      Atomics.store(ring.counts, slots.PLANNED, ++this.#planned);
      Atomics.notify(ring.counts, slots.PLANNED);
    }
  }

  /** Returns whether the reader has come to where the slice ended. */
  #copy({ to, lastHeads, output, result, first, last }: slots.Slot, span: number): boolean {
    const { selection } = this.printer;
    const [length = 0, entries = 0, lastFile = -1] = result;
    const seqnumId = selection.reader.members[lastFile]?.file.header.seqnumId;
    const stamp = (words: Int32Array): Stamp => {
      const made = new Stamp(seqnumId as string);
      made.words.set(words);
      return made;
    };
    if (seqnumId !== undefined) selection.note(stamp(first));
    this.#fence.set(to);
    this.crew.output.write(new Uint8Array(output, 0, length));
    selection.restartAt(to, {
      count: selection.count + entries,
      latest: seqnumId === undefined ? selection.latest : stamp(last),
    });
    this.#bytesPerEntry = Math.max(length / span, 0.75 * this.#bytesPerEntry);
    const astray = selection.reader.members.filter(({ head }, place) => (head?.offset ?? 0) !== lastHeads[place]);
    for (const stream of astray) {
      const { file, from } = stream;
      file.recoverFrom(file.damaged(from, "an index lists the entries near here out of order"));
      selection.reader.moveMember(stream, from);
    }
    return astray.length === 0 && this.#fence.isReached();
  }

  /** Returns whether the slice ended as planned. */
  #print({ to }: slots.Slot, hasFailed: boolean): boolean {
    const { printNext } = this.printer;
    const { output } = this.crew;
    // Most likely it was too long for its slot.
    if (hasFailed) this.#bytesPerEntry = 2 * this.#bytesPerEntry + 64;
    this.#fence.set(to);
    while (printNext()) output.flushIfFull();
    return this.#fence.isReached();
  }
}

/** Prints as far as the threads can help. The caller prints whatever the selection still gives after that. */
export function conduct(printer: Printer, crew: Crew): void {
  try {
    new Conductor(printer, crew).run();
  } finally {
    printer.selection.screen = undefined;
    Atomics.store(crew.ring.counts, slots.PLANNED, -1);
    Atomics.notify(crew.ring.counts, slots.PLANNED);
  }
}

/** What each of the other threads does. */
export function helpPrinting(makePrinter: () => Printer, ring: slots.Ring): void {
  const worker = new SliceWorker(makePrinter, ring);
  for (let planned = 0; planned >= 0; planned = Atomics.load(ring.counts, slots.PLANNED)) {
    const index = slots.takeOpenSlot(ring);
    if (index >= 0) worker.fill(index);
    else Atomics.wait(ring.counts, slots.PLANNED, planned);
  }
}
