// --list-boots, --list-invocations and --list-namespaces.

import { REALTIME, type Stamp } from "../../../core/journal/file/entry.ts";
import { BACKWARD, FORWARD } from "../../../core/journal/file/entry-list.ts";
import { bootsOf } from "../../../core/journal/query/boots.ts";
import { invocationsOf } from "../../../core/journal/query/invocations.ts";
import type { Order } from "../../../core/journal/query/order.ts";
import type { Runs } from "../../../core/journal/query/runs.ts";
import { listNamespaces } from "../../../core/journal/sources/directories.ts";
import { machineId } from "../../../core/system/identity.ts";
import { escapeForTerminal } from "../../../core/text/escape.ts";
import { formatTimestamp } from "../../../core/time/format.ts";
import { Failure } from "../../../native/failure.ts";
import { log } from "../../shared/output/log.ts";
import { printTable } from "../../shared/output/table.ts";
import { chosenBoot, onlyUnit } from "../filters.ts";
import type { Settings } from "../settings.ts";
import { isJson, printCsv, printRecord, wantsRecords } from "./records.ts";

function printRuns(all: Runs, settings: Settings, { noun, subject }: { noun: string; subject: string }): number {
  const { lines, reverse, quiet, utc = false } = settings;
  const count = lines?.count ?? Number.POSITIVE_INFINITY;
  const isFromEnd = Number.isFinite(count) && !lines?.fromStart;
  const found = [...all.walk(isFromEnd ? BACKWARD : FORWARD).take(count)];
  if (found.length === 0) throw new Failure(`Cannot find any ${subject} in the journal`);
  const runs = (isFromEnd ? found.reverse() : found).map((run, place) => ({
    ...run,
    index: place + 1 - (lines?.fromStart ? 0 : found.length),
  }));
  if (reverse) runs.reverse();

  if (wantsRecords(settings)) {
    const records = runs.map(({ index, id, first, last }) => ({
      index,
      [`${noun}_id`]: id,
      first_entry: first.exact(REALTIME),
      last_entry: last.exact(REALTIME),
    }));
    if (isJson(settings)) printRecord(records, settings);
    else printCsv(Object.keys(records[0] ?? {}), records.map(Object.values));
    return 0;
  }
  const time = ({ realtime }: Stamp): string => formatTimestamp(realtime, { utc }) ?? "-";
  printTable(
    [
      { title: "IDX", alignRight: true },
      { title: `${noun.toUpperCase()} ID` },
      { title: "FIRST ENTRY" },
      { title: "LAST ENTRY" },
    ],
    runs.map(({ index, id, first, last }) => [String(index), id, time(first), time(last)]),
    { header: !quiet },
  );
  return 0;
}

export function listBoots(order: Order, settings: Settings): number {
  return printRuns(bootsOf(order), settings, { noun: "boot", subject: "boot" });
}

export function listInvocations(order: Order, settings: Settings): number {
  const unit = onlyUnit(settings, "--list-invocations");
  return printRuns(invocationsOf(order, { unit, boot: chosenBoot(order, settings) }), settings, {
    noun: "invocation",
    subject: `invocation of ${unit.name}`,
  });
}

export function showNamespaces(settings: Settings): number {
  const { root, quiet } = settings;
  const namespaces = listNamespaces([machineId(), machineId({ root })], { root });
  if (isJson(settings))
    printRecord(
      namespaces.map((namespace) => ({ namespace })),
      settings,
    );
  else if (settings.mode === "csv")
    printCsv(
      ["namespace"],
      namespaces.map((name) => [name]),
    );
  else if (namespaces.length > 0)
    printTable(
      [{ title: "NAMESPACE" }],
      namespaces.map((name) => [escapeForTerminal(name)]),
      { header: !quiet },
    );
  else if (!quiet) log.notice("No namespaces found.");
  return 0;
}
