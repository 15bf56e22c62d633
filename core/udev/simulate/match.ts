// Whether the comparisons of a rule hold.

import { tryReadString } from "../../../native/libc/quiet-read.ts";
import type { Device } from "../../device/device.ts";
import { virtualizationKind } from "../../system/virtualization.ts";
import { trimEndBlanks } from "../characters.ts";
import { ARCHITECTURE } from "../link/conditions.ts";
import { isProbe } from "../rules/keys.ts";
import { holdsFor } from "../rules/pattern.ts";
import type { Expression } from "../rules/syntax.ts";
import type { SimulatedEvent } from "./event.ts";
import { probeHolds } from "./probes.ts";
import { readAttribute, substitute } from "./substitute.ts";

const searchesParents = ({ key }: Expression): boolean => /^(KERNEL|SUBSYSTEM|DRIVER|ATTR|TAG)S$/.test(key);

/** If a dot comes before any slash, dots separate the components and slashes stand for dots. */
export function sysctlPath(name: string): string {
  const isDotted = /^[^/]*\./.test(name);
  return `/proc/sys/${isDotted ? name.replace(/[./]/g, (mark) => (mark === "." ? "/" : ".")) : name}`;
}

function attributeHolds(event: SimulatedEvent, expression: Expression, device: Device): boolean {
  const value = readAttribute(device, substitute(event, expression.attribute ?? ""));
  const keepsBlanks = trimEndBlanks(expression.value) !== expression.value;
  return value !== undefined && holdsFor(expression, [keepsBlanks ? value : trimEndBlanks(value)]);
}

function valuesOf(event: SimulatedEvent, { key, attribute = "" }: Expression, device: Device): (string | undefined)[] {
  switch (key) {
    case "ACTION":
      return [event.action];
    case "DEVPATH":
      return [device.devpath];
    case "KERNEL":
    case "KERNELS":
      return [device.sysname];
    case "SUBSYSTEM":
    case "SUBSYSTEMS":
      return [device.subsystem];
    case "DRIVER":
    case "DRIVERS":
      return [device.driver];
    case "TAG":
    case "TAGS":
      if (device !== event.device) return [...device.record.currentTags];
      // While udevd builds an entry anew, it also sees the tags of earlier events.
      return [...(event.action === "remove" ? event.record.currentTags : event.record.tags)];
    case "SYMLINK":
      return [...event.record.links].map((link) => link.slice("/dev/".length));
    case "NAME":
      return [event.name];
    case "ENV":
      return [event.get(attribute)];
    case "CONST":
      return [attribute === "arch" ? ARCHITECTURE : virtualizationKind()];
    case "SYSCTL":
      return [tryReadString(sysctlPath(substitute(event, attribute)))?.trim()];
    default:
      return [event.programResult];
  }
}

function holdsOn(event: SimulatedEvent, expression: Expression, device: Device): boolean {
  if (isProbe(expression)) return probeHolds(event, expression);
  if (expression.key === "ATTR" || expression.key === "ATTRS") return attributeHolds(event, expression, device);
  return holdsFor(expression, valuesOf(event, expression, device));
}

/** The keys that search the parents must all hold on one and the same device. */
export function matchesEvent(event: SimulatedEvent, matches: readonly Expression[]): boolean {
  const together = matches.filter(searchesParents);
  return matches.every((expression) => {
    if (!searchesParents(expression)) return holdsOn(event, expression, event.device);
    if (expression !== together[0]) return true;
    for (event.matchedParent of event.device.lineage()) {
      const device = event.matchedParent;
      if (together.every((one) => holdsOn(event, one, device))) return true;
    }
    event.matchedParent = undefined;
    return false;
  });
}
