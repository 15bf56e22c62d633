import type { Device } from "../../../core/device/device.ts";
import { DeviceFilter } from "../../../core/device/filter.ts";
import { sortDevices } from "../../../core/device/order.ts";
import { scanDevices } from "../../../core/device/scan.ts";
import { log } from "../../shared/output/log.ts";
import { print, printLine } from "../../shared/output/stdout.ts";
import { glyph } from "../../shared/output/terminal.ts";
import { shown } from "../common.ts";
import { formatRecord } from "./record.ts";

/** In `devices`, each is followed by those below it. The first `hidden` characters of a path are its parent's. */
function printBranches(devices: readonly Device[], indent: string, hidden: number): void {
  for (let index = 0, next = 1; index < devices.length; index = next++) {
    const device = devices[index] as Device;
    while (devices[next]?.devpath.startsWith(`${device.devpath}/`)) next++;
    const isLast = next === devices.length;
    printLine(`${indent}${isLast ? glyph("└─", "`-") : glyph("├─", "|-")}${shown(device.devpath.slice(hidden))}`);
    const inner = indent + (isLast ? "  " : glyph("│ ", "| "));
    print(formatRecord(device, `${inner}${glyph("┆", ":")} `));
    printBranches(devices.slice(index + 1, next), inner, device.devpath.length + 1);
  }
}

/** Everything in sysfs, or `focus` with what is above and below it. */
export function printTree(focus?: Device): void {
  const filter = new DeviceFilter();
  if (focus !== undefined) filter.parents.push(focus.syspath);
  const parents = focus?.parent?.lineage().filter(({ subsystem }) => subsystem !== undefined) ?? [];
  const devices = sortDevices([...parents, ...scanDevices(filter, "all")]);
  printBranches(devices, "", 0);
  if (devices.length === 0) log.info("There are no devices to show");
  else printLine(`\n${devices.length} items shown.`);
}
