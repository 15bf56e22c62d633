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

/** The modaliases of `start` and its parents are tried in turn, as far as a USB device: above that are only its hubs. */
function tryKeys(
  context: BuiltinContext,
  start: Device,
  subsystem: string | undefined,
  tryKey: (key: string) => boolean,
): boolean {
  for (let device: Device | undefined = start; device !== undefined; device = device.parent) {
    if (device.subsystem === undefined || (subsystem !== undefined && device.subsystem !== subsystem)) continue;
    const modalias = device === context.device ? context.get("MODALIAS") : device.properties().get("MODALIAS");
    const isUsbDevice = device.subsystem === "usb" && device.devtype === "usb_device";
    const key = modalias ?? (isUsbDevice ? usbKey(device) : undefined);
    if (key !== undefined && tryKey(key)) return true;
    if (isUsbDevice) break;
  }
  return false;
}

type Settings = Record<string, string | undefined>;

function readSettings(args: readonly string[]): Settings {
  const { options, operands } = readArguments(args, OPTIONS);
  return { ...Object.fromEntries(options), key: operands[0] };
}

/** A rule hands over the same words each time. */
const knownSettings = new WeakMap<readonly string[], Settings>();

export const queryHardwareDatabase: Builtin = (context, args) => {
  const database = systemHardwareDatabase();
  if (database === undefined) return "Cannot find hwdb.bin; 'systemd-hwdb update' makes it";
  const {
    filter,
    device,
    subsystem,
    "lookup-prefix": prefix = "",
    key,
  } = knownSettings.getOrInsertComputed(args, readSettings);
  const start = device === undefined ? context.device : deviceById(device);
  if (start === undefined) throw new Failure(`Cannot find the device with the ID ${device}`);
  const tryKey = (modalias: string): boolean => {
    let isFound = false;
    database.recall(prefix + modalias).forEach((value, name) => {
      if (filter !== undefined && !matchesPattern(filter, name)) return;
      context.set(name, value);
      isFound = true;
    });
    return isFound;
  };
  const isFound = key === undefined ? tryKeys(context, start, subsystem, tryKey) : tryKey(key);
  return isFound ? undefined : `Cannot find an entry for ${key ?? start.syspath} in ${database.path}`;
};
