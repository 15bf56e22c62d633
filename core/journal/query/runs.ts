// Runs are stretches of the journal that share an ID: boots, or the invocations of a unit.

import type { Stamp } from "../file/entry.ts";
import { BACKWARD, type Direction, FORWARD } from "../file/entry-list.ts";
import type { Match } from "./match.ts";
import type { Order } from "./order.ts";
import { JournalReader } from "./reader.ts";
import type { RunChoice } from "./run-choice.ts";

export interface Run {
  id: string;
  first: Stamp;
  last: Stamp;
}

export interface Runs {
  withId(id: string): Run | undefined;
  /** The runs in `direction`, from the end of the journal or from beyond `start`. */
  walk(direction: Direction, start?: Run): Generator<Run>;
}

export function runWithId(order: Order, id: string, entries: Match): Run | undefined {
  const reader = new JournalReader(order, entries);
  const first = reader.seek(FORWARD).next()?.copy();
  const last = reader.seek(BACKWARD).next()?.copy();
  return first && last && { id, first, last };
}

export function findRun(runs: Runs, { id, offset }: RunChoice): Run | undefined {
  const start = id === undefined ? undefined : runs.withId(id);
  if (id !== undefined && (start === undefined || offset === 0)) return start;
  const skipped = id !== undefined || offset > 0 ? Math.abs(offset) - 1 : -offset;
  return runs
    .walk(offset > 0 ? FORWARD : BACKWARD, start)
    .drop(skipped)
    .next().value;
}
