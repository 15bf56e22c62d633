// --attribute-walk. Scripts take this layout apart with sed, so it is systemd's to the byte.

import { listAttributes } from "../../../core/device/attributes.ts";
import type { Device } from "../../../core/device/device.ts";
import { type JsonMode, printJson } from "../../shared/output/json.ts";
import { print, printLine } from "../../shared/output/stdout.ts";
import { shown } from "../common.ts";

const PREAMBLE = `
Udevadm info starts with the device specified by the devpath and then
walks up the chain of parent devices. It prints for every device
found, all possible attributes in the udev rules key format.
A rule to match, can be composed by the attributes of the device
and the attributes from one single parent device.
`;
/** Starts each object of a JSON text sequence (RFC 7464). */
const RECORD_SEPARATOR = "\x1e";

export function printAttributeWalk(start: Device, json: JsonMode): void {
  if (json === "off") print(PREAMBLE);
  for (const device of start.lineage()) {
    const plural = device === start ? "" : "S";
    const keys = {
      [`KERNEL${plural}`]: device.sysname,
      [`SUBSYSTEM${plural}`]: device.subsystem ?? null,
      [`DRIVER${plural}`]: device.driver ?? null,
    };
    const attributes = listAttributes(device).map(({ name, value }) => [name, value ?? "(not readable)"] as const);
    if (json !== "off") {
      const values = attributes.length === 0 ? null : Object.fromEntries(attributes);
      print(RECORD_SEPARATOR);
      printJson({ DEVPATH: device.devpath, ...keys, [`ATTR${plural}`]: values }, json);
      continue;
    }
    printLine(`\n  looking at ${device === start ? "" : "parent "}device '${shown(device.devpath)}':`);
    for (const [key, value] of Object.entries(keys)) printLine(`    ${key}=="${shown(value ?? "")}"`);
    for (const [name, value] of attributes) printLine(`    ATTR${plural}{${shown(name)}}=="${value}"`);
  }
}
