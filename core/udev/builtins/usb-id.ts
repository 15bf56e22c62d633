// Vendor, model and serial number of the USB device that a device is on. Class codes are those of usb.org.

import { decodeBytes, encodeBytes } from "../../../native/bytes.ts";
import { Failure } from "../../../native/failure.ts";
import { ignoring } from "../../../native/libc/mod.ts";
import type { Device } from "../../device/device.ts";
import { ABSENT } from "../../device/lookup.ts";
import { readFile } from "../../fs/read.ts";
import { encodeUnsafe, replaceBlanks, replaceUnsafe } from "../characters.ts";
import { type Builtin, setAll } from "./context.ts";

type Names = Readonly<Record<number, string>>;

const MASS_STORAGE = 8;
const CLASSES: Names = { 1: "audio", 3: "hid", 6: "media", 7: "printer", 9: "hub", 14: "video" };
const STORAGE_SUBCLASSES: Names = { 1: "rbc", 2: "atapi", 3: "tape", 4: "floppy", 6: "scsi" };
const SCSI_TYPES: Names = { 0: "disk", 1: "tape", 4: "optical", 5: "cd", 7: "optical", 14: "disk", 15: "optical" };
const INTERFACE_DESCRIPTOR = { type: 4, size: 9, classAt: 5 };

interface Identity {
  type?: string | undefined;
  vendor?: string | undefined;
  model?: string | undefined;
  revision?: string | undefined;
  instance?: string;
}

/** Only the first `limit` bytes count; these limits are part of every name in /dev/disk/by-id. */
function tidy(text: string | undefined, limit: number): string {
  return replaceUnsafe(replaceBlanks(decodeBytes(encodeBytes(text ?? "").subarray(0, limit))));
}

/** The class, subclass and protocol of each kind of interface, as ":080650:030101:". */
function interfaceKinds(usb: Device): string | undefined {
  const descriptors = ignoring(ABSENT, () => readFile(`${usb.syspath}/descriptors`)) ?? Buffer.alloc(0);
  const { type, size, classAt } = INTERFACE_DESCRIPTOR;
  const kinds = new Set<string>();
  for (let at = 0; at + size < descriptors.length && descriptors.readUInt8(at) > 2; at += descriptors.readUInt8(at)) {
    if (descriptors[at + 1] === type) kinds.add(descriptors.toString("hex", at + classAt, at + classAt + 3));
  }
  return kinds.size === 0 ? undefined : `:${[...kinds].join(":")}:`;
}

/** What the interface, and the SCSI device behind a storage interface, say about `device`. */
function identityBehind(device: Device, usbInterface: Device): Identity {
  const code = (name: string): number => Number.parseInt(usbInterface.attribute(name) ?? "", 16);
  if (code("bInterfaceClass") !== MASS_STORAGE) return { type: CLASSES[code("bInterfaceClass")] ?? "generic" };
  const type = STORAGE_SUBCLASSES[code("bInterfaceSubClass")] ?? "generic";
  const scsi = type === "scsi" || type === "atapi" ? device.ancestor("scsi", "scsi_device") : undefined;
  const instance = /^\d+:\d+:(\d+:\d+)$/.exec(scsi?.sysname ?? "")?.[1];
  if (scsi === undefined || instance === undefined) return { type };
  return {
    type: SCSI_TYPES[Number(scsi.attribute("type"))] ?? "generic",
    vendor: scsi.attribute("vendor"),
    model: scsi.attribute("model"),
    revision: scsi.attribute("rev"),
    instance,
  };
}

function describe(usb: Device, identity: Identity): Record<string, string | undefined> {
  const [vendorId, modelId] = [usb.attribute("idVendor"), usb.attribute("idProduct")];
  if (vendorId === undefined || modelId === undefined) throw new Failure(`Cannot read the IDs of ${usb.syspath}`);
  const given = (text: string | undefined): string | undefined => (tidy(text, 63) === "" ? undefined : text);
  const vendor = given(identity.vendor) ?? usb.attribute("manufacturer") ?? vendorId;
  const model = given(identity.model) ?? usb.attribute("product") ?? modelId;
  // A serial number with a comma or with anything but ASCII is not valid, and is taken for none.
  const serial = tidy(/^[ -+\--\x7f]*$/.exec(usb.attribute("serial") ?? "")?.[0], 511) || undefined;
  const name = [tidy(vendor, 63), tidy(model, 63), ...(serial === undefined ? [] : [serial])].join("_");
  return {
    MODEL: tidy(model, 63),
    MODEL_ENC: encodeUnsafe(model),
    MODEL_ID: modelId,
    SERIAL: identity.instance === undefined ? name : `${name}-${identity.instance}`,
    SERIAL_SHORT: serial,
    VENDOR: tidy(vendor, 63),
    VENDOR_ENC: encodeUnsafe(vendor),
    VENDOR_ID: vendorId,
    REVISION: tidy(given(identity.revision) ?? usb.attribute("bcdDevice"), 63),
    TYPE: identity.type,
    INSTANCE: identity.instance,
  };
}

export const identifyUsbDevice: Builtin = (context) => {
  const { device } = context;
  const isUsbDevice = device.devtype === "usb_device";
  const usbInterface = isUsbDevice ? undefined : device.ancestor("usb", "usb_interface");
  const usb = isUsbDevice ? device : usbInterface?.ancestor("usb", "usb_device");
  if (usb === undefined) throw new Failure(`Cannot identify ${device.syspath}: it is not on a USB interface`);
  const values = Object.entries(describe(usb, usbInterface === undefined ? {} : identityBehind(device, usbInterface)));
  const prefixed = (prefix: string) => Object.fromEntries(values.map(([name, value]) => [prefix + name, value]));
  // A disk behind a bridge may have been identified by ata_id already, which knows it better.
  if (context.get("ID_BUS") === undefined) setAll(context, { ID_BUS: "usb", ...prefixed("ID_") });
  setAll(context, {
    ...prefixed("ID_USB_"),
    ID_USB_INTERFACES: interfaceKinds(usb),
    ID_USB_INTERFACE_NUM: usbInterface?.attribute("bInterfaceNumber"),
    ID_USB_DRIVER: usbInterface?.attribute("driver"),
  });
};
