// Runs the rules for one event, as udevd would, but without touching the system.

import { CLOCK_MONOTONIC } from "../../../native/libc/abi.ts";
import { clockMicroseconds } from "../../../native/libc/time.ts";
import type { Device } from "../../device/device.ts";
import { parseInteger } from "../../text/integer.ts";
import type { Rule, RulesFile } from "../rules/parse.ts";
import { parseMode } from "../rules/values.ts";
import { assign } from "./assign.ts";
import { SimulatedEvent } from "./event.ts";
import { matchesEvent } from "./match.ts";

export interface Simulation {
  action: string;
  files: readonly RulesFile[];
  /** Hears of each rule that applies, and of all that is skipped or fails; `origin` is "PATH:LINE". */
  trace(origin: string, message: string): void;
}

/** udevd does not even try a rule that could only set what this device cannot have. */
function isRelevant({ matches, assignments, goto }: Rule, { device, action }: SimulatedEvent): boolean {
  if (goto !== undefined || matches.some(({ key }) => key === "PROGRAM" || key === "IMPORT")) return true;
  return assignments.some(({ key, value }) => {
    if (key === "OPTIONS") return !value.startsWith("static_node=");
    if (!/^(SYMLINK|OWNER|GROUP|MODE|NAME)$/.test(key)) return true;
    return action !== "remove" && (key === "NAME" ? device.ifindex : device.number) !== undefined;
  });
}

function describe({ assignments, goto }: Rule): string {
  const texts = assignments.map(
    ({ key, attribute, operator, value }) => `${key}${attribute ? `{${attribute}}` : ""}${operator}"${value}"`,
  );
  return [...texts, ...(goto === undefined ? [] : [`GOTO="${goto}"`])].join(", ") || "applies";
}

/** Adds what udevd sets by itself, once the rules have run. */
function finish(event: SimulatedEvent): void {
  if (event.action === "remove") return;
  const kernel = event.device.kernelProperties();
  event.mode ??= parseMode(kernel.get("DEVMODE") ?? "");
  event.owner ??= parseInteger(kernel.get("DEVUID") ?? "");
  event.group ??= parseInteger(kernel.get("DEVGID") ?? "");
  const isStored = event.hasDatabaseEntry;
  const since = event.device.properties().get("USEC_INITIALIZED");
  event.set("USEC_INITIALIZED", since ?? String(clockMicroseconds(CLOCK_MONOTONIC)));
  if (isStored && event.commands.length > 0) event.set("ID_PROCESSING", "1");
}

export function simulate(device: Device, { action, files, trace }: Simulation): SimulatedEvent {
  let origin = "";
  const event = new SimulatedEvent(device, action, (message) => trace(origin, message));
  for (const { path, rules } of files) {
    for (let index = 0; index < rules.length; ) {
      const rule = rules[index++] as Rule;
      origin = `${path}:${rule.line}`;
      event.escaping = undefined;
      if (!isRelevant(rule, event) || !matchesEvent(event, rule.matches)) continue;
      event.note(describe(rule));
      for (const expression of rule.assignments) assign(event, expression);
      index = rule.target ?? index;
    }
  }
  finish(event);
  return event;
}
