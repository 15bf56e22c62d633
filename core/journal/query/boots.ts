// The boots in a journal, in the order of their last entries. Each file's index names those entries, and they are
// merged as all entries are, so no clock can hide a boot or give it two numbers.

import { Entry } from "../file/entry.ts";
import { BACKWARD, type Direction, type EntrySet, MemoryList } from "../file/entry-list.ts";
import type { IndexedFile } from "../file/indexed-file.ts";
import { has, type Match } from "./match.ts";
import type { Order } from "./order.ts";
import { JournalReader } from "./reader.ts";
import { type Run, type Runs, runWithId } from "./runs.ts";

export const bootMatch = (id: string): Match => has("_BOOT_ID", id);

/**
 * In a file that is torn or being written, a boot's list may run past the last entry that can be read, and an entry
 * that has lost its fields may have lost half its boot ID too.
 */
function lastWholeOf(file: IndexedFile, value: number): number {
  const list = file.index.entriesHolding(value);
  const entry = new Entry(file);
  let offset = list.seek(file.index.lastEntry(), BACKWARD);
  while (offset !== 0 && entry.load(offset).item(0) === 0) offset = list.seek(offset - 1, BACKWARD);
  return offset;
}

function bootEnds(file: IndexedFile): EntrySet {
  const ends = new Set([...file.index.valuesOf("_BOOT_ID")].map((value) => lastWholeOf(file, value) / 8));
  ends.delete(0);
  return new MemoryList(Uint32Array.from(ends).sort());
}

function* latestFirst(order: Order): Generator<string> {
  const ends = new JournalReader(order, { kind: "computed", entriesOf: bootEnds }).seek(BACKWARD);
  const seen = new Set<string>();
  for (let entry = ends.next(); entry !== undefined; entry = ends.next()) {
    if (!seen.has(entry.bootId)) yield entry.bootId;
    seen.add(entry.bootId);
  }
}

export function bootsOf(order: Order): Runs {
  const withId = (id: string): Run | undefined => runWithId(order, id, bootMatch(id));
  function* walk(direction: Direction, start?: Run): Generator<Run> {
    const ids = direction === BACKWARD ? latestFirst(order) : [...latestFirst(order)].reverse();
    let hasStarted = start === undefined;
    for (const id of ids) {
      const run = hasStarted ? withId(id) : undefined;
      if (run !== undefined) yield run;
      hasStarted ||= id === start?.id;
    }
  }
  return { withId, walk };
}
