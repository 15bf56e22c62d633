// The comparisons of a rule, as functions.

import { tryReadString } from "../../../native/libc/files/quiet-read.ts";
import { ARCHITECTURE } from "../../conditions/machine.ts";
import type { Device } from "../../device/device.ts";
import { virtualizationKind } from "../../system/virtualization.ts";
import { trimEndBlanks } from "../characters.ts";
import { compilePattern } from "../rules/pattern.ts";
import type { Expression } from "../rules/syntax.ts";
import type { RuleEvent } from "./event.ts";
import { readAttribute, substitute } from "./substitute.ts";

/** `device` is the event's own, or the parent under test. */
export type Check = (event: RuleEvent, device: Device) => boolean;

const PARENT_KEYS = ["KERNELS", "SUBSYSTEMS", "DRIVERS", "ATTRS", "TAGS"];

const searchesParents = ({ key }: Expression): boolean => PARENT_KEYS.includes(key);

/** If a dot comes before any slash, dots separate the components and slashes stand for dots. */
export function sysctlPath(name: string): string {
  const isDotted = /^[^/]*\./.test(name);
  return `/proc/sys/${isDotted ? name.replace(/[./]/g, (mark) => (mark === "." ? "/" : ".")) : name}`;
}

function tagsOf(event: RuleEvent, device: Device): Set<string> {
  if (device !== event.device) return device.record.currentTags;
  return event.options.seesEarlierTags && event.action !== "remove" ? event.record.tags : event.record.currentTags;
}

/** "==" holds if one of the key's values fits, and "!=" if none does. ACTION and SUBSYSTEM are left to the routes. */
function compileCheck(expression: Expression): Check {
  const { key, attribute = "", value } = expression;
  const { fits, isNegated } = compilePattern(expression);
  switch (key) {
    case "DEVPATH":
      return (_, device) => fits(device.devpath) !== isNegated;
    case "KERNEL":
    case "KERNELS":
      return (_, device) => fits(device.sysname) !== isNegated;
    case "SUBSYSTEMS":
      return (_, device) => fits(device.subsystem ?? "") !== isNegated;
    case "DRIVER":
    case "DRIVERS":
      return (_, device) => fits(device.driver ?? "") !== isNegated;
    case "TAG":
    case "TAGS":
      return (event, device) => {
        const tags = tagsOf(event, device);
        return (tags.size > 0 && [...tags].some(fits)) !== isNegated;
      };
    case "SYMLINK":
      return ({ record }) => [...record.links].some((link) => fits(link.slice("/dev/".length))) !== isNegated;
    case "NAME":
      return (event) => fits(event.name ?? "") !== isNegated;
    case "ENV":
      return (event) => fits(event.lookUp(attribute) ?? "") !== isNegated;
    case "CONST": {
      const holds = fits(attribute === "arch" ? ARCHITECTURE : virtualizationKind()) !== isNegated;
      return () => holds;
    }
    case "SYSCTL":
      return (event) => fits(tryReadString(sysctlPath(substitute(event, attribute)))?.trim() ?? "") !== isNegated;
    case "ATTR":
    case "ATTRS": {
      const keepsBlanks = trimEndBlanks(value) !== value;
      return (event, device) => {
        const text = readAttribute(device, substitute(event, attribute));
        return text !== undefined && fits(keepsBlanks ? text : trimEndBlanks(text)) !== isNegated;
      };
    }
    default:
      return (event) => fits(event.programResult ?? "") !== isNegated;
  }
}

function holdOnOneParent(checks: readonly Check[]): Check {
  return (event) => {
    for (event.matchedParent = event.device; event.matchedParent !== undefined; ) {
      const device: Device = event.matchedParent;
      let index = 0;
      while (index < checks.length && (checks[index] as Check)(event, device)) index++;
      if (index === checks.length) return true;
      event.matchedParent = device.parent;
    }
    return false;
  };
}

/** The keys that search the parents must all hold on one and the same device. They come last in a rule's order. */
export function compileChecks(comparisons: readonly Expression[]): Check[] {
  if (comparisons.length === 0) return [];
  const own = comparisons.filter((expression) => !searchesParents(expression)).map(compileCheck);
  if (own.length === comparisons.length) return own;
  return [...own, holdOnOneParent(comparisons.filter(searchesParents).map(compileCheck))];
}
