// What the user may have meant by a unit that is not in the journal.

import { FORWARD } from "../../core/journal/file/entry-list.ts";
import { redactValue } from "../../core/journal/file/fields/redaction.ts";
import type { Order } from "../../core/journal/query/order.ts";
import { JournalReader } from "../../core/journal/query/reader.ts";
import { type Unit, unitMatch } from "../../core/journal/query/units.ts";
import { distinctValues } from "../../core/journal/query/values.ts";
import { nearestName } from "../../core/text/nearest.ts";

/** Where to look, and the option that would find the name there. */
const PLACES = [
  { option: "-u", fields: ["_SYSTEMD_UNIT", "UNIT"] },
  { option: "--user-unit", fields: ["_SYSTEMD_USER_UNIT", "USER_UNIT"] },
  { option: "-t", fields: ["SYSLOG_IDENTIFIER"] },
];

const stemOf = (name: string): string => name.replace(/\.(service|socket|target|mount|timer|path|slice|scope)$/, "");

/** The end of a message that names an option which would find entries, such as "-u nginx.service". */
export function suggestion({ files }: Order, { name, uid }: Unit): string | undefined {
  const choices = new Map<string, string>();
  for (const { option, fields } of PLACES) {
    for (const value of fields.flatMap((field) =>
      [...distinctValues(files, field)].filter((it) => redactValue(field, it) === it),
    ))
      choices.getOrInsert(stemOf(value), `${option} ${value}`);
  }
  const nearest = nearestName(stemOf(name).replace(/[*?]/g, ""), choices.keys());
  const choice = nearest === undefined ? undefined : choices.get(nearest);
  const isSame = choice === `${uid === undefined ? "-u" : "--user-unit"} ${name}`;
  return choice === undefined || isSame ? undefined : `; did you mean ${choice}?`;
}

export function unitHints(order: Order, units: readonly Unit[]): string[] {
  return units.flatMap((unit) => {
    const hasEntries = new JournalReader(order, unitMatch(unit)).seek(FORWARD).next() !== undefined;
    const hint = hasEntries ? undefined : suggestion(order, unit);
    return hint === undefined ? [] : `The journal has nothing of ${unit.name}${hint}`;
  });
}
