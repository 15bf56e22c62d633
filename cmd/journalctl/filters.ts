// Turns the filtering options into one match.

import { parseMatches } from "../../core/journal/query/arguments.ts";
import { bootMatch, bootsOf } from "../../core/journal/query/boots.ts";
import { invocationMatch, invocationsOf } from "../../core/journal/query/invocations.ts";
import { allOf, anyOf, EVERYTHING, has, type Match, not } from "../../core/journal/query/match.ts";
import type { Order } from "../../core/journal/query/order.ts";
import { LATEST, type RunChoice } from "../../core/journal/query/run-choice.ts";
import { findRun } from "../../core/journal/query/runs.ts";
import { completeUnitName, isGlob } from "../../core/journal/query/unit-name.ts";
import { expandUnits, type Unit, unitMatch } from "../../core/journal/query/units.ts";
import { distinctValues } from "../../core/journal/query/values.ts";
import { isOneLineMode } from "../../core/journal/render/mod.ts";
import { bootId } from "../../core/system/identity.ts";

import { Failure } from "../../native/failure.ts";
import { STDERR, userId } from "../../native/libc/mod.ts";
import { isTerminal } from "../../native/libc/terminal.ts";
import { UsageError } from "../shared/exit.ts";
import { log } from "../shared/output/log.ts";
import { suggestion, unitHints } from "./hints.ts";
import type { Settings } from "./settings.ts";

const describe = ({ id, offset }: RunChoice): string =>
  id === undefined ? String(offset) : `${id}${offset > 0 ? "+" : ""}${offset || ""}`;

function findBoot(order: Order, choice: RunChoice, settings: Settings): string {
  const isLive = [settings.directory, settings.root, settings.files[0], settings.machine].every(
    (source) => source === undefined,
  );
  const isCurrent = isLive && choice.id === undefined && choice.offset === 0;
  const id = (isCurrent ? bootId() : undefined) ?? findRun(bootsOf(order), choice)?.id;
  if (id === undefined)
    throw new Failure(`Cannot find boot ${describe(choice)} in the journal; --list-boots shows which there are`);
  return id;
}

export function chosenBoot(order: Order, settings: Settings): string | undefined {
  const { boot = "all" } = settings;
  return boot === "all" ? undefined : findBoot(order, boot, settings);
}

/** -f leaves out earlier boots, but not later ones, and not when a cursor says where the reader left off. */
function followedBoots(order: Order, settings: Settings, hasCursor: boolean): Match {
  const hasEntries = order.files.some(({ header }) => header.number("entryCount") > 0);
  if (!settings.follow || settings.boot !== undefined || settings.merge || hasCursor || !hasEntries) return EVERYTHING;
  const current = findBoot(order, LATEST, settings);
  return not(anyOf([...distinctValues(order.files, "_BOOT_ID")].filter((id) => id !== current).map(bootMatch)));
}

function unitOf(text: string, uid: number | undefined): Unit {
  const name = completeUnitName(text);
  if (name === undefined) throw new UsageError(`Cannot make a unit name of '${text}'`);
  return { name, uid };
}

function namedUnits({ units, userUnits }: Settings): Unit[] {
  return [...units.map((text) => unitOf(text, undefined)), ...userUnits.map((text) => unitOf(text, userId()))];
}

export function onlyUnit(settings: Settings, option: string): Unit {
  const [unit, other] = namedUnits(settings);
  if (unit === undefined || other !== undefined)
    throw new UsageError(`Cannot use ${option} without exactly one --unit or --user-unit`);
  return unit;
}

function unitsMatch(order: Order, settings: Settings): Match {
  const named = namedUnits(settings);
  if (named.length === 0) return EVERYTHING;
  const units = expandUnits(order.files, named);
  if (units.length === 0) {
    const hint = suggestion(order, named[0] as Unit);
    throw new Failure(
      `Cannot find a unit in the journal that fits ${named.map(({ name }) => name).join(" or ")}${hint ?? ""}`,
    );
  }
  if (!settings.noHints && isTerminal(STDERR)) for (const hint of unitHints(order, units)) log.notice(hint);
  return anyOf(units.map((unit) => unitMatch(unit)));
}

function withoutUnits({ excludedUnits, user, system }: Settings): Match[] {
  const units = excludedUnits.map((text) => unitOf(text, user && !system ? userId() : undefined));
  return units.map((unit) => not(unitMatch(unit, { asGlob: isGlob(unit.name) })));
}

function chosenInvocation(
  order: Order,
  settings: Settings,
  { choice, boot }: { choice: RunChoice; boot: string | undefined },
): Match {
  const needsUnit = choice.id === undefined || choice.offset !== 0;
  const unit = needsUnit ? onlyUnit(settings, "--invocation with an offset") : undefined;
  const id = findRun(invocationsOf(order, { unit, boot }), choice)?.id;
  if (id === undefined)
    throw new Failure(`Cannot find invocation ${describe(choice)}${unit ? ` of ${unit.name}` : ""} in the journal`);
  return invocationMatch(id);
}

function oneOf(field: string, values: readonly (string | number)[]): Match {
  return values.length === 0 ? EVERYTHING : anyOf(values.map((value) => has(field, value)));
}

/** The one-line modes hide entries for -T while printing, so that they count towards -n as they do in systemd. */
export function hidesIdentifiersLate({ action, mode, redact, context }: Settings): boolean {
  return action === "show" && isOneLineMode(mode) && (redact ?? context) === undefined;
}

export function buildMatch(order: Order, settings: Settings, { hasCursor }: { hasCursor: boolean }): Match {
  const { invocation = "all", priorities = [], excludedIdentifiers } = settings;
  const boot = chosenBoot(order, settings);
  const origin =
    invocation === "all"
      ? [boot === undefined ? followedBoots(order, settings, hasCursor) : bootMatch(boot), unitsMatch(order, settings)]
      : [chosenInvocation(order, settings, { choice: invocation, boot })];
  return allOf([
    ...origin,
    ...withoutUnits(settings),
    settings.kernel ? has("_TRANSPORT", "kernel") : EVERYTHING,
    oneOf("SYSLOG_IDENTIFIER", settings.identifiers),
    ...(hidesIdentifiersLate(settings) ? [] : excludedIdentifiers.map((name) => not(has("SYSLOG_IDENTIFIER", name)))),

    oneOf("PRIORITY", priorities),
    oneOf("SYSLOG_FACILITY", settings.facilities),
    parseMatches(settings.operands),
  ]);
}
