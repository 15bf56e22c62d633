// Boots, and invocations of a unit: stretches of the journal that share an ID. They are found by leaping from the
// end of one to the entry after it, so the cost does not depend on their length.

import { NULL_ID128, parseId128 } from "../../text/id128.ts";
import type { Entry, Stamp } from "../file/entry.ts";
import { BACKWARD, type Direction, FORWARD } from "../file/entry-list.ts";
import { fieldValue } from "../file/fields.ts";
import { allOf, anyOf, EVERYTHING, has, type Match } from "./match.ts";
import type { Order } from "./order.ts";
import { JournalReader } from "./reader.ts";
import type { RunChoice } from "./run-choice.ts";
import { type Unit, unitMatch } from "./units.ts";

export interface RunKind {
  /** The entries among which to look. */
  scope: Match;
  idOf(entry: Entry): string | undefined;
  entriesOf(id: string): Match;
}

export interface Run {
  id: string;
  first: Stamp;
  last: Stamp;
}

export const BOOTS: RunKind = {
  scope: EVERYTHING,
  idOf: (entry) => entry.bootId,
  entriesOf: (id) => has("_BOOT_ID", id),
};

const INVOCATION_FIELDS = [
  "_SYSTEMD_INVOCATION_ID",
  "OBJECT_SYSTEMD_INVOCATION_ID",
  "INVOCATION_ID",
  "USER_INVOCATION_ID",
];

export function invocationMatch(id: string): Match {
  return anyOf(INVOCATION_FIELDS.map((field) => has(field, id)));
}

export function invocationsOf(unit: Unit | undefined, bootId: string | undefined): RunKind {
  const inBoot = bootId === undefined ? EVERYTHING : BOOTS.entriesOf(bootId);
  const fields = INVOCATION_FIELDS.filter(
    (field) => field !== (unit?.uid === undefined ? "USER_INVOCATION_ID" : "INVOCATION_ID"),
  );
  return {
    scope: allOf([inBoot, unit === undefined ? EVERYTHING : unitMatch(unit, { withMembers: false })]),
    idOf: (entry) =>
      fields
        .map((field) => parseId128(fieldValue(entry, field)?.toString() ?? ""))
        .find((id) => id !== undefined && id !== NULL_ID128),
    entriesOf: (id) => allOf([inBoot, invocationMatch(id)]),
  };
}

function runWithId(order: Order, kind: RunKind, id: string): Run | undefined {
  const reader = new JournalReader(order, kind.entriesOf(id));
  const first = reader.seek(FORWARD).next()?.copy();
  const last = reader.seek(BACKWARD).next()?.copy();
  return first && last && { id, first, last };
}

/** The runs in `direction`, from the end of the journal or from beyond `start`. */
export function* walkRuns(
  order: Order,
  kind: RunKind,
  { direction, start }: { direction: Direction; start?: Run },
): Generator<Run> {
  const reader = new JournalReader(order, kind.scope);
  const seen = new Set<string>();
  const unindexed = new Set<string>();
  for (let run = start; ; yield run) {
    if (run === undefined) reader.seek(direction);
    else reader.seekBeyond(direction, direction === FORWARD ? run.last : run.first);
    const previous = run?.id;
    for (run = undefined; run === undefined; ) {
      const entry = reader.next();
      if (entry === undefined) return;
      const id = kind.idOf(entry);
      if (id === undefined || id === previous || unindexed.has(id)) continue;
      // Clocks that contradict each other could lead round in a circle.
      if (seen.has(id)) return;
      run = runWithId(order, kind, id);
      (run === undefined ? unindexed : seen).add(id);
    }
  }
}

export function findRun(order: Order, kind: RunKind, { id, offset }: RunChoice): Run | undefined {
  const start = id === undefined ? undefined : runWithId(order, kind, id);
  if (id !== undefined && (start === undefined || offset === 0)) return start;
  const skipped = id !== undefined || offset > 0 ? Math.abs(offset) - 1 : -offset;
  return walkRuns(order, kind, { direction: offset > 0 ? FORWARD : BACKWARD, ...(start && { start }) })
    .drop(skipped)
    .next().value;
}
