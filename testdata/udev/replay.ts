// Run in the guest after a coldplug: simulates every device's "add" event in one process, and prints where
// the outcome differs from what udevd has stored. Starting `udevadm test` for each takes too long there.

import { Device } from "../../core/device/device.ts";
import { DeviceFilter } from "../../core/device/filter.ts";
import { scanDevices } from "../../core/device/scan.ts";
import { RuleSet } from "../../core/udev/engine/rule-set.ts";
import { simulate } from "../../core/udev/engine/simulate.ts";
import { loadSystemRules } from "../../core/udev/rules/files.ts";

/** Without what is never stored, and with lists sorted. */
function stored(properties: ReadonlyMap<string, string>): Set<string> {
  const kept = [...properties].filter(([name]) => !/^(\.|ACTION$|ID_PROCESSING$|USEC_INITIALIZED$)/.test(name));
  const separator = (name: string): string => (name === "DEVLINKS" ? " " : name.endsWith("TAGS") ? ":" : "\0");
  return new Set(kept.map(([name, value]) => `${name}=${value.split(separator(name)).sort().join(" ")}`));
}

const rules = new RuleSet(loadSystemRules("early", () => {}));
const devices = scanDevices(new DeviceFilter());
for (const device of devices) {
  const ours = stored(simulate(new Device(device.syspath), { action: "add", rules, trace() {} }).properties());
  const real = stored(device.properties());
  for (const line of ours.difference(real)) console.log(`${device.devpath}: only simulated: ${line}`);
  for (const line of real.difference(ours)) console.log(`${device.devpath}: only stored: ${line}`);
}
console.log(`${devices.length} devices`);
