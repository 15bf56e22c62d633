// How many entries hold each value of a field.

import { decodeBytes } from "../../../native/bytes.ts";
import { FieldCache, UNWANTED } from "../file/field-cache.ts";
import type { IndexedFile } from "../file/indexed-file.ts";
import type { Selection } from "./selection.ts";
import { forEachValue } from "./values.ts";

export type Counts = Map<string, number>;

/** Copies of entries are possible only between files that overlap in time and are not parts of one sequence. */
function mayShareEntries(files: readonly IndexedFile[]): boolean {
  const spans = files
    .filter(({ header }) => header.number("entryCount") > 0)
    .map(({ header }) => ({ header, times: [header.number("headRealtime"), header.number("tailRealtime")] }))
    .sort((a, b) => Math.min(...a.times) - Math.min(...b.times));
  if (new Set(spans.map(({ header }) => header.seqnumId + header.exact("headSeqnum"))).size < spans.length) return true;
  let reach = { end: 0, seqnumId: "" };
  for (const { header, times } of spans) {
    if (Math.min(...times) <= reach.end && header.seqnumId !== reach.seqnumId) return true;
    if (Math.max(...times) > reach.end) reach = { end: Math.max(...times), seqnumId: header.seqnumId };
  }
  return false;
}

/** Over all entries, from the counts in the indexes alone. Undefined if those could count an entry twice. */
export function countAll(files: readonly IndexedFile[], name: string): Counts | undefined {
  if (mayShareEntries(files)) return undefined;
  const counts: Counts = new Map();
  for (const file of files) {
    const inFile: Counts = new Map();
    forEachValue(file, name, (value, offset) =>
      inFile.set(decodeBytes(value), file.index.entriesHolding(offset).length),
    );
    for (const [value, count] of inFile) if (count > 0) counts.set(value, (counts.get(value) ?? 0) + count);
  }
  return counts;
}

export function countSelected(selection: Selection, name: string): Counts {
  const numbers = new Map<string, number>();
  const counts: number[] = [];
  const fields = new FieldCache({
    roleOf: ({ text }) => (text === name ? 0 : UNWANTED),
    render: (_, { bytes, start, end }, { prefixLength }) =>
      numbers.getOrInsertComputed(decodeBytes(bytes, start + prefixLength, end), () => counts.push(0) - 1),
  });
  for (let entry = selection.next(); entry !== undefined; entry = selection.next()) {
    fields.load(entry);
    for (let i = 0; i < fields.count; i++) {
      // Old versions of journald listed a value twice if it was sent twice.
      if (i === 0 || fields.records[i] !== fields.records[i - 1])
        (counts[fields.number(fields.records[i] as number)] as number)++;
    }
  }
  return new Map(numbers.entries().map(([value, number]) => [value, counts[number] as number]));
}
