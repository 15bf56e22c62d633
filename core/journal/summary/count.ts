// How many entries hold each value of a field, or each combination of several.

import { compareBytes, decodeBytes } from "../../../native/bytes.ts";
import type { IndexedFile } from "../file/indexed-file.ts";
import type { Selection } from "../query/selection.ts";
import { forEachValue } from "../query/values.ts";
import { Combinations } from "./combinations.ts";

export interface Count {
  /** One for each field. */
  values: string[];
  count: number;
}

export function largestFirst(a: Count, b: Count): number {
  if (a.count !== b.count) return b.count - a.count;
  const place = a.values.findIndex((value, index) => value !== b.values[index]);
  return place < 0 ? 0 : compareBytes(a.values[place] as string, b.values[place] as string);
}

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
export function countAll(files: readonly IndexedFile[], name: string): Count[] | undefined {
  if (mayShareEntries(files)) return undefined;
  const counts = new Map<string, number>();
  for (const file of files) {
    const byOffset = new Map<number, [string, number]>();
    forEachValue(file, name, (value, offset) =>
      byOffset.set(offset, [decodeBytes(value), file.index.entriesHolding(offset).length]),
    );
    for (const [value, count] of byOffset.values()) if (count > 0) counts.set(value, (counts.get(value) ?? 0) + count);
  }
  return [...counts].map(([value, count]) => ({ values: [value], count }));
}

export function countSelected(selection: Selection, names: readonly string[]): Count[] {
  const combinations = new Combinations(names);
  const counts: number[] = [];
  for (let entry = selection.next(); entry !== undefined; entry = selection.next())
    for (const number of combinations.of(entry)) counts[number] = (counts[number] ?? 0) + 1;
  return counts.flatMap((count, number) => ({ values: combinations.valuesOf(number), count }));
}
