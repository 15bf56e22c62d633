import { Failure } from "../../../native/failure.ts";
import { matchesPattern } from "../../../native/libc/fnmatch.ts";
import type { Device } from "../../device/device.ts";
import { deviceById } from "../../device/lookup.ts";
import { systemHardwareDatabase } from "../hwdb.ts";
import { type Builtin, type BuiltinContext, readArguments } from "./context.ts";

const OPTIONS = { "filter=": "f", "device=": "d", "subsystem=": "s", "lookup-prefix=": "p" };

/** A USB device, unlike its interfaces, has no modalias of its own. */
function usbKey(device: Device): string | undefined {
  const [vendor, product] = ["idVendor", "idProduct"].map((name) =>
    device.attribute(name)?.toUpperCase().padStart(4, "0"),
  );
  return vendor && product && `usb:v${vendor}p${product}:${device.attribute("product") ?? ""}`;
}

/** The modaliases of `start` and its parents, as far as a USB device: above that are only its hubs. */
function* keysOf(context: BuiltinContext, start: Device, subsystem: string | undefined): Generator<string> {
  for (const device of start.lineage()) {
    if (device.subsystem === undefined || (subsystem !== undefined && device.subsystem !== subsystem)) continue;
    const modalias = device === context.device ? context.get("MODALIAS") : device.properties().get("MODALIAS");
    const isUsbDevice = device.subsystem === "usb" && device.devtype === "usb_device";
    const key = modalias ?? (isUsbDevice ? usbKey(device) : undefined);
    if (key !== undefined) yield key;
    if (isUsbDevice) return;
  }
}

export const queryHardwareDatabase: Builtin = (context, args) => {
  const database = systemHardwareDatabase();
  if (database === undefined) throw new Failure("Cannot find hwdb.bin; 'systemd-hwdb update' makes it");
  const { options, operands } = readArguments(args, OPTIONS);
  const { filter, device, subsystem, "lookup-prefix": prefix = "" } = Object.fromEntries(options);
  const start = device === undefined ? context.device : deviceById(device);
  if (start === undefined) throw new Failure(`Cannot find the device with the ID ${device}`);
  for (const key of operands.length > 0 ? operands.slice(0, 1) : keysOf(context, start, subsystem)) {
    const found = [...database.recall(prefix + key)].filter(
      ([name]) => filter === undefined || matchesPattern(filter, name),
    );
    for (const [name, value] of found) context.set(name, value);
    if (found.length > 0) return;
  }
  throw new Failure(`Cannot find an entry for ${operands[0] ?? start.syspath} in ${database.path}`);
};
