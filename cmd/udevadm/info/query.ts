import type { Device } from "../../../core/device/device.ts";
import { Failure } from "../../../native/failure.ts";
import { log } from "../../shared/output/log.ts";
import { printLine } from "../../shared/output/stdout.ts";
import { shown } from "../common.ts";
import type { InfoSettings } from "./options.ts";
import { belowDev, listedProperties, printRecord } from "./record.ts";

function printAssignment(name: string, value: string, prefix = ""): void {
  // A newline in a device's name starts a property of the device's choosing.
  if (/^[\w.-]+$/.test(name)) printLine(`${prefix}${name}='${shown(value).replaceAll("'", "'\\''")}'`);
  else log.warn(`Leaving out the property '${name}': its name is not safe in a shell`);
}

function printProperties(device: Device, { properties, exports, prefix, valuesOnly }: InfoSettings): void {
  for (const [name, value] of listedProperties(device)) {
    if (properties !== undefined && !properties.includes(name)) continue;
    if (exports) printAssignment(name, value, prefix);
    else printLine(shown(valuesOnly ? value : `${name}=${value}`));
  }
}

export function printQuery(device: Device, settings: InfoSettings): void {
  const spell = (path: string): string => shown(settings.absolute ? path : belowDev(path));
  switch (settings.query) {
    case "name":
      if (device.node === undefined) throw new Failure(`Cannot name the node of ${device.syspath}: it has none`);
      printLine(spell(device.node));
      break;
    case "symlink":
      printLine([...device.record.links].map(spell).join(" "));
      break;
    case "path":
      printLine(shown(device.devpath));
      break;
    case "property":
      printProperties(device, settings);
      break;
    case "all":
      printRecord(device, settings.json);
  }
}
