// Verification takes a monotonic clock that goes back between neighbours of one boot for damage. Sound files give such
// a selection too: journald starts a new file where it happens.

import { NewStamp } from "../write/stamp.ts";
import type { Places } from "./places.ts";

function stepsBack(indexes: Uint32Array, times: Float64Array): number {
  let count = 0;
  for (let at = 1; at < indexes.length; at++)
    if ((times[indexes[at] as number] as number) < (times[indexes[at - 1] as number] as number)) count++;
  return count;
}

/**
 * The indexes of `places`, oldest first, with each stretch of one boot in the order of its monotonic clock. A stretch
 * stays as it is if that would make the wall clock go back more often. Undefined if all of them do.
 */
export function mendOrder(places: Places, { isReversed }: { isReversed: boolean }): Uint32Array | undefined {
  const { count } = places;
  const order = new Uint32Array(count).map((_, at) => (isReversed ? count - 1 - at : at));
  const [monotonic, realtime] = [new Float64Array(count), new Float64Array(count)];
  let isChanged = false;

  function mend(stretch: Uint32Array): void {
    if (stepsBack(stretch, monotonic) === 0) return;
    const sorted = stretch.toSorted((a, b) => (monotonic[a] as number) - (monotonic[b] as number));
    if (stepsBack(sorted, realtime) > stepsBack(stretch, realtime)) return;
    stretch.set(sorted);
    isChanged = true;
  }

  const first = new NewStamp();
  let start = 0;
  for (let at = 0; at < count; at++) {
    const index = order[at] as number;
    const entry = places.entryAt(index);
    monotonic[index] = entry.monotonic;
    realtime[index] = entry.realtime;
    if (entry.isSameBoot(first)) continue;
    mend(order.subarray(start, at));
    first.copyFrom(entry);
    start = at;
  }
  mend(order.subarray(start));
  return isChanged ? order : undefined;
}
