// Which devices a listing takes. Different kinds of condition must all hold; within a kind, see each member.

import { matchesPattern } from "../../native/libc/fnmatch.ts";
import { pathBelow } from "../fs/path.ts";
import type { Device } from "./device.ts";

/** From a name to the shell patterns of which its value must fit one. */
export type Patterns = Map<string, string[]>;

export class DeviceFilter {
  /** One must fit. */
  readonly subsystems: string[] = [];
  readonly sysnames: string[] = [];
  readonly tags: string[] = [];
  /** Paths in /sys; the device must be one of them or below one. */
  readonly parents: string[] = [];
  readonly anyProperty: Patterns = new Map();
  /** All must fit. An attribute without patterns need only exist. */
  readonly everyProperty: Patterns = new Map();
  readonly attributes: Patterns = new Map();
  /** None may fit. */
  readonly excludedSubsystems: string[] = [];
  readonly excludedAttributes: Patterns = new Map();
  initialized: boolean | undefined;

  takesSubsystem(subsystem: string): boolean {
    return fitsIfGiven(this.subsystems, subsystem) && !fitsOne(this.excludedSubsystems, subsystem);
  }

  takes(device: Device): boolean {
    const { subsystem } = device;
    if (subsystem === undefined || !this.takesSubsystem(subsystem)) return false;
    if (this.sysnames.length > 0 && !fitsOne(this.sysnames, device.sysname)) return false;
    if (this.parents.length > 0 && this.parents.every((parent) => pathBelow(parent, device.syspath) === undefined)) {
      return false;
    }
    if (this.initialized !== undefined && device.isInitialized !== this.initialized) return false;
    if (this.tags.length > 0 && !this.tags.some((tag) => device.record.tags.has(tag))) return false;
    if (this.anyProperty.size > 0 && !this.anyProperty.entries().some((rule) => hasProperty(device, rule)))
      return false;
    for (const rule of this.everyProperty) if (!hasProperty(device, rule)) return false;
    for (const rule of this.attributes) if (!hasAttribute(device, rule)) return false;
    for (const rule of this.excludedAttributes) if (hasAttribute(device, rule)) return false;
    return true;
  }
}

function fitsOne(patterns: readonly string[], text: string): boolean {
  return patterns.some((pattern) => matchesPattern(pattern, text));
}

function fitsIfGiven(patterns: readonly string[], text: string): boolean {
  return patterns.length === 0 || fitsOne(patterns, text);
}

function hasProperty(device: Device, [namePattern, patterns]: [string, string[]]): boolean {
  const properties = device.properties().entries();
  return properties.some(([name, value]) => matchesPattern(namePattern, name) && fitsOne(patterns, value));
}

function hasAttribute(device: Device, [name, patterns]: [string, string[]]): boolean {
  const value = device.attribute(name);
  return value !== undefined && fitsIfGiven(patterns, value);
}
