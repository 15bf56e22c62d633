// The invocations of a unit. They are found by leaping from the end of one to the entry after it, so the cost does
// not depend on their length.

import { NULL_ID128, parseId128 } from "../../text/id128.ts";
import type { Entry } from "../file/entry.ts";
import { type Direction, FORWARD } from "../file/entry-list.ts";
import { fieldValue } from "../file/fields/fields.ts";
import { bootMatch } from "./boots.ts";
import { allOf, anyOf, EVERYTHING, has, type Match } from "./match.ts";
import type { Order } from "./order.ts";
import { JournalReader } from "./reader.ts";
import { type Run, type Runs, runWithId } from "./runs.ts";
import { type Unit, unitMatch } from "./units.ts";

const INVOCATION_FIELDS = [
  "_SYSTEMD_INVOCATION_ID",
  "OBJECT_SYSTEMD_INVOCATION_ID",
  "INVOCATION_ID",
  "USER_INVOCATION_ID",
];

export function invocationMatch(id: string): Match {
  return anyOf(INVOCATION_FIELDS.map((field) => has(field, id)));
}

export function invocationsOf(
  order: Order,
  { unit, boot }: { unit: Unit | undefined; boot: string | undefined },
): Runs {
  const inBoot = boot === undefined ? EVERYTHING : bootMatch(boot);
  const scope = allOf([inBoot, unit === undefined ? EVERYTHING : unitMatch(unit, { withMembers: false })]);
  const fields = INVOCATION_FIELDS.filter(
    (field) => field !== (unit?.uid === undefined ? "USER_INVOCATION_ID" : "INVOCATION_ID"),
  );
  const idOf = (entry: Entry): string | undefined =>
    fields
      .map((field) => parseId128(fieldValue(entry, field, { readsOriginal: true })?.toString() ?? ""))
      .find((id) => id !== undefined && id !== NULL_ID128);
  const withId = (id: string): Run | undefined => runWithId(order, id, allOf([inBoot, invocationMatch(id)]));

  function* walk(direction: Direction, start?: Run): Generator<Run> {
    const reader = new JournalReader(order, scope);
    const seen = new Set<string>();
    const unindexed = new Set<string>();
    for (let run = start; ; yield run) {
      if (run === undefined) reader.seek(direction);
      else reader.seekBeyond(direction, direction === FORWARD ? run.last : run.first);
      const previous = run?.id;
      for (run = undefined; run === undefined; ) {
        const entry = reader.next();
        if (entry === undefined) return;
        const id = idOf(entry);
        if (id === undefined || id === previous || unindexed.has(id)) continue;
        // Clocks that contradict each other could lead round in a circle.
        if (seen.has(id)) return;
        run = withId(id);
        (run === undefined ? unindexed : seen).add(id);
      }
    }
  }
  return { withId, walk };
}
