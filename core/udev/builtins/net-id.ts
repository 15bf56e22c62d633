// The predictable names of a network interface: systemd.net-naming-scheme(7).

import { Failure } from "../../../native/failure.ts";
import { tryReadString } from "../../../native/libc/files/quiet-read.ts";
import type { Device } from "../../device/device.ts";
import { deviceAt, entriesOf } from "../../device/lookup.ts";
import { parseBoolean } from "../../text/boolean.ts";
import { systemHardwareDatabase } from "../hwdb.ts";
import { namingScheme } from "../naming-scheme.ts";
import { type Builtin, type BuiltinContext, setAll } from "./context.ts";
import { INFINIBAND, locationNames, type Names, type Naming, pciNames } from "./net-pci.ts";

const ETHERNET = "1";
const SERIAL_LINE = "256";
const DEVICE_TREE = "/sys/firmware/devicetree/base";

function prefixOf({ scheme, device, read }: Naming): string | undefined {
  const type = read(device, "type");
  if (type === ETHERNET) return device.devtype === "wlan" ? "wl" : device.devtype === "wwan" ? "ww" : "en";
  if (type === INFINIBAND) return scheme >= 240 ? "ib" : undefined;
  return type === SERIAL_LINE ? "sl" : undefined;
}

function addressNames({ device, read }: Naming): Names {
  const address = read(device, "addr_assign_type") === "0" ? read(device, "address") : undefined;
  return address?.length === "00:00:00:00:00:00".length ? { MAC: `x${address.replaceAll(":", "")}` } : {};
}

/** By an alias "ethernetN" for the node of the interface, or else of its controller. */
function deviceTreeNames({ scheme, device }: Naming): Names {
  const holders = scheme >= 257 ? [device, device.parent] : scheme >= 252 ? [device.parent] : [];
  const node = holders.map((holder) => holder && deviceAt(`${holder.syspath}/of_node`)).find(Boolean);
  const aliases = node === undefined ? [] : entriesOf(`${DEVICE_TREE}/aliases`).map(({ name }) => name);
  const alias = aliases.find(
    (name) =>
      /^ethernet\d*$/.test(name) &&
      DEVICE_TREE + tryReadString(`${DEVICE_TREE}/aliases/${name}`)?.split("\0")[0] === node?.syspath,
  );
  if (alias === undefined) return {};
  const index = Number(alias.slice("ethernet".length));
  return index === 0 && aliases.includes("ethernet") && aliases.includes("ethernet0") ? {} : { ONBOARD: `d${index}` };
}

/** By the bus that the interface's controller is on. */
function controllerNames(naming: Naming, controller: Device): Names {
  const { scheme, device, read } = naming;
  const { subsystem, sysname, sysnum } = controller;
  if (subsystem === "pci") return pciNames(naming, controller);
  if (subsystem === "ccw" || subsystem === "ccwgroup") return { PATH: `c${sysname.replace(/^[0.]+(?=.)/, "")}` };
  const slot = subsystem === "vio" ? /^[\da-f]{4}([\da-f]{4})$/i.exec(sysname)?.[1] : undefined;
  if (slot !== undefined) return { SLOT: `v${Number.parseInt(slot, 16)}` };
  const [, vendor, model, instance] = /^([A-Z]{3}|[A-Z\d]{4})([\dA-F]{4}):([\da-f]{2})$/.exec(sysname) ?? [];
  if (subsystem === "platform" && vendor && model && instance) {
    return {
      PATH: `a${vendor.toLowerCase()}${Number.parseInt(model, 16).toString(16)}i${Number.parseInt(instance, 16)}`,
    };
  }
  const port = subsystem === "netdevsim" && scheme >= 243 ? read(device, "phys_port_name") : undefined;
  if (port && sysnum !== undefined) return { PATH: `i${Number(sysnum)}n${port}` };
  const guestIndex = subsystem === "xen" && scheme >= 250 ? /^vif-(0|[1-9]\d*)$/.exec(sysname)?.[1] : undefined;
  return guestIndex === undefined ? {} : { SLOT: `X${guestIndex}` };
}

function usbNames(naming: Naming): Names {
  const usb = naming.device.ancestor("usb", "usb_interface");
  const [, ports, configuration, number] = /-([\d.]+):(\d+)\.(\d+)$/.exec(usb?.sysname ?? "") ?? [];
  if (ports === undefined) return {};
  const suffix = `u${ports.replaceAll(".", "u")}${configuration === "1" ? "" : `c${configuration}`}${number === "0" ? "" : `i${number}`}`;
  const pci = usb?.ancestor("pci");
  if (pci !== undefined) return locationNames(naming, pci, suffix);
  return naming.scheme >= 253 ? { PATH: suffix } : {};
}

function broadcomNames(naming: Naming): Names {
  const bus = naming.device.ancestor("bcma");
  const core = /^bcma\d+:(\d+)$/.exec(bus?.sysname ?? "")?.[1];
  const pci = bus?.ancestor("pci");
  return core === undefined || pci === undefined ? {} : locationNames(naming, pci, core === "0" ? "" : `b${core}`);
}

function namingOf(context: BuiltinContext): Naming {
  const read = (device: Device, name: string): string | undefined => {
    const allows = (property: string): boolean | undefined =>
      parseBoolean((device === context.device ? context.get(property) : device.properties().get(property)) ?? "");
    const isAllowed = allows(`ID_NET_NAME_ALLOW_${name.toUpperCase()}`) ?? allows("ID_NET_NAME_ALLOW") ?? true;
    return isAllowed ? device.attribute(name) : undefined;
  };
  return { scheme: namingScheme(), device: context.device, read };
}

function addVendor(context: BuiltinContext, address: string): void {
  // The block 00:00:00 is commonly misused.
  if (address.startsWith("000000")) return;
  for (const [name, value] of systemHardwareDatabase()?.lookUp(`OUI:${address.toUpperCase()}`) ?? []) {
    context.set(name, value);
  }
}

export const nameInterface: Builtin = (context) => {
  const naming = namingOf(context);
  const { scheme, device, read } = naming;
  const link = read(device, "iflink");
  if (device.ifindex === undefined || link === undefined) {
    throw new Failure(`Cannot name ${device.syspath}: it is not a network interface, or its iflink may not be used`);
  }
  // A VLAN or the like goes by its own name.
  const prefix = Number(link) === device.ifindex ? prefixOf(naming) : undefined;
  if (prefix === undefined) return;
  context.set("ID_NET_NAMING_SCHEME", `v${scheme}`);
  const controller = device.parent?.lineage().find(({ subsystem }) => subsystem !== "virtio");
  for (const names of [
    addressNames(naming),
    prefix === "en" ? deviceTreeNames(naming) : {},
    controller === undefined ? {} : controllerNames(naming, controller),
    usbNames(naming),
    broadcomNames(naming),
  ]) {
    for (const [kind, name] of Object.entries(names)) {
      if (kind !== "label") setAll(context, { [`ID_NET_NAME_${kind}`]: name && prefix + name });
      else setAll(context, { ID_NET_LABEL_ONBOARD: name && (scheme >= 243 ? name : prefix + name) });
    }
    if (names.MAC !== undefined) addVendor(context, names.MAC.slice(1));
  }
};
