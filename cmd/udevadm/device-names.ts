// How a device is named on the command line, and the options that select devices.

import type { Device } from "../../core/device/device.ts";
import type { DeviceFilter, Patterns } from "../../core/device/filter.ts";
import { deviceById, deviceByPath } from "../../core/device/lookup.ts";
import { joinPath } from "../../core/fs/path.ts";
import { decodeBytes, encodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { ENODEV } from "../../native/libc/abi.ts";
import { SystemError } from "../../native/libc/mod.ts";
import type { Option, ValueOption } from "../shared/options/mod.ts";

/** "dev-disk-by\x2did-x.device" is /dev/disk/by-id/x. */
function pathOfUnit(unit: string): string {
  const escaped = encodeBytes(`/${unit.slice(0, -".device".length).replaceAll("-", "/")}`).toString("latin1");
  const plain = escaped.replace(/\\x(?!00)([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  return decodeBytes(Buffer.from(plain, "latin1"));
}

/** By path, unit name or device ID. With `base`, "/dev" or "/sys", a path may leave that out. */
export function findDevice(name: string, base?: string): Device {
  const isUnit = /^[^/]+\.device$/.test(name);
  const isId = /^([bc]\d+:\d+|n\d+|\+[^:]+:.+)$/.test(name);
  const device =
    deviceByPath(name) ??
    (base === undefined ? undefined : deviceByPath(joinPath(base, name))) ??
    (isUnit ? deviceByPath(pathOfUnit(name)) : deviceById(name));
  if (device !== undefined) return device;
  if (isUnit || isId || base !== undefined || /^\/+(dev|sys)(\/|$)/.test(name)) {
    throw new SystemError(ENODEV, "find the device", name);
  }
  throw new Failure(`Cannot find the device '${name}': expected a path in /dev or /sys, a .device unit or a device ID`);
}

/** Adds NAME=PATTERN; a bare NAME drops the patterns given for it so far. */
function addPattern(patterns: Patterns, text: string): void {
  const equals = text.indexOf("=");
  if (equals < 0) patterns.set(text, []);
  else patterns.getOrInsert(text.slice(0, equals), []).push(text.slice(equals + 1));
}

type FilterOption = Option<{ filter: DeviceFilter }>;

function selector(
  [long, value, help]: [long: string, value: string, help: string],
  add: (filter: DeviceFilter, value: string) => void,
): ValueOption<{ filter: DeviceFilter }> {
  return { long, value, help, apply: ({ filter }, text) => add(filter, text) };
}

/** `info` and `trigger` differ in what several --property-match options mean. */
export function filterOptions(properties: "anyProperty" | "everyProperty"): FilterOption[] {
  const propertyHelp = `With this property; ${properties === "anyProperty" ? "any" : "each"} of several names must fit`;
  return [
    selector(["subsystem-match", "PATTERN", "In this subsystem"], (f, v) => f.subsystems.push(v)),
    selector(["subsystem-nomatch", "PATTERN", "Not in this subsystem"], (f, v) => f.excludedSubsystems.push(v)),
    selector(["attr-match", "FILE[=PATTERN]", "With this sysfs attribute"], (f, v) => addPattern(f.attributes, v)),
    selector(["attr-nomatch", "FILE[=PATTERN]", "Without it"], (f, v) => addPattern(f.excludedAttributes, v)),
    selector(["property-match", "NAME=PATTERN", propertyHelp], (f, v) => addPattern(f[properties], v)),
    selector(["tag-match", "TAG", "With this tag"], (f, v) => f.tags.push(v)),
    selector(["sysname-match", "PATTERN", "With this kernel name"], (f, v) => f.sysnames.push(v)),
    selector(["name-match", "NODE", "The device of this node, and those below it"], (f, v) =>
      f.parents.push(findDevice(v, "/dev").syspath),
    ),
    selector(["parent-match", "PATH", "The device at this path in /sys, and those below it"], (f, v) =>
      f.parents.push(findDevice(v, "/sys").syspath),
    ),
    { long: "initialized-match", help: "In the udev database", apply: (s) => (s.filter.initialized = true) },
    { long: "initialized-nomatch", help: "Not in the udev database", apply: (s) => (s.filter.initialized = false) },
  ];
}
