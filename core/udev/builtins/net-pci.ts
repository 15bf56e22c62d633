// The parts of an interface's name that come from PCI: systemd.net-naming-scheme(7).

import { ignoring } from "../../../native/libc/mod.ts";
import type { Device } from "../../device/device.ts";
import { ABSENT, deviceAt, entriesOf } from "../../device/lookup.ts";
import { readFile } from "../../fs/read.ts";
import { parseInteger } from "../../text/integer.ts";

export interface Naming {
  scheme: number;
  /** The network interface. */
  device: Device;
  /** An attribute, unless ID_NET_NAME_ALLOW forbids its use. */
  read(device: Device, name: string): string | undefined;
}

/** Properties without their ID_NET_NAME_, and their values without the two letters for the kind of interface. */
export type Names = Partial<Record<"MAC" | "ONBOARD" | "PATH" | "SLOT", string>> & { label?: string };

const HEADER_TYPE = { at: 0x0e, multifunction: 0x80 };
export const INFINIBAND = "32";

function isMultifunction(pci: Device): boolean {
  const header = ignoring(ABSENT, () => readFile(`${pci.syspath}/config`))?.[HEADER_TYPE.at] ?? 0;
  return (header & HEADER_TYPE.multifunction) !== 0;
}

/** Class 06, subclass 04: PCI to PCI. */
const isBridge = (pci: Device): boolean => /^pci:.*sc04[^s]*$/.test(pci.attribute("modalias") ?? "");

/** Undefined if the port cannot be told, and so no name would be safe. */
function portPart({ scheme, device, read }: Naming, { usesDeviceId = true } = {}): string | undefined {
  const name = read(device, "phys_port_name");
  const represented = scheme >= 254 ? /^pf\d+vf(\d+)/.exec(name ?? "")?.[1] : undefined;
  if (name) return represented === undefined ? `n${name}` : `r${Number(represented)}`;
  if (read(device, "dev_port") === undefined) return undefined;
  const number = (attribute: string): number => parseInteger(read(device, attribute) ?? "") ?? 0;
  const port = number("dev_port") || (usesDeviceId && read(device, "type") === INFINIBAND ? number("dev_id") : 0);
  return port > 0 ? `d${port}` : "";
}

function onboardIndex({ scheme, read }: Naming, pci: Device): number | undefined {
  const text = read(pci, "acpi_index") ?? read(pci, "index") ?? "";
  return parseInteger(text, { min: scheme >= 240 ? 0 : 1, max: scheme >= 249 ? 65535 : 16383 });
}

function firmwareSlot({ scheme, read }: Naming, pci: Device): number | undefined {
  const slotOf = (device: Device) => parseInteger(read(device, "firmware_node/sun") ?? "", { min: 1 });
  const parent = pci.ancestor("pci");
  if (scheme < 257) return undefined;
  return slotOf(pci) ?? (parent && (!isBridge(parent) || isMultifunction(pci)) ? slotOf(parent) : undefined);
}

/** On s390 a slot is named after its function's ID, which is unique across domains. */
function functionSlot({ scheme, read }: Naming, pci: Device): number | undefined {
  const id = scheme >= 249 ? parseInteger(read(pci, "function_id") ?? "", { min: 1 }) : undefined;
  const name = id?.toString(16).padStart(8, "0");
  return entriesOf("/sys/bus/pci/slots").some((slot) => slot.name === name) ? id : undefined;
}

function hotplugSlot(naming: Naming, pci: Device): number | undefined {
  const { scheme } = naming;
  const slots = entriesOf("/sys/bus/pci/slots").map(({ name }) => ({
    number: parseInteger(name, { min: 1 }),
    address: deviceAt(`/sys/bus/pci/slots/${name}`)?.attribute("address"),
  }));
  for (const holder of pci.lineage().filter(({ subsystem }) => subsystem === "pci")) {
    const slot = slots.find(({ number, address }) => number && address && holder.sysname.startsWith(address));
    if (slot === undefined) continue;
    // All the cards behind one bridge would get the same name.
    const isTolerated = scheme < 247 || (scheme >= 251 && scheme < 255 && isMultifunction(pci));
    return isBridge(holder) && !isTolerated ? undefined : slot.number;
  }
  return undefined;
}

/** The names by the place of `pci`, each followed by `suffix`. */
export function locationNames(naming: Naming, pci: Device, suffix: string): Names {
  const parts = /^([\da-f]+):([\da-f]+):([\da-f]+)\.(\d+)$/.exec(pci.sysname)?.slice(1) ?? [];
  const [domain = 0, bus, place = 0, lowFunction = 0] = parts.map((part) => Number.parseInt(part, 16));
  const port = portPart(naming);
  if (bus === undefined || port === undefined) return {};
  // With alternative routing, the five bits of the place extend the function's number.
  const hasWideFunctions = naming.scheme >= 239 && naming.read(pci, "ari_enabled") === "1";
  const fullFunction = lowFunction + (hasWideFunctions ? place * 8 : 0);
  const tail = `${fullFunction > 0 || isMultifunction(pci) ? `f${fullFunction}` : ""}${port}${suffix}`;
  const head = domain > 0 ? `P${domain}` : "";
  const PATH = `${head}p${bus}s${place}${tail}`;
  const byFirmware = firmwareSlot(naming, pci);
  const byFunction = byFirmware === undefined ? functionSlot(naming, pci) : undefined;
  const slot = byFirmware ?? byFunction ?? hotplugSlot(naming, pci);
  return slot === undefined ? { PATH } : { PATH, SLOT: `${byFunction === undefined ? head : ""}s${slot}${tail}` };
}

/** A virtual function of SR-IOV is named after its physical one. */
export function pciNames(naming: Naming, pci: Device): Names {
  const physical = naming.scheme >= 239 ? deviceAt(`${pci.syspath}/physfn`) : undefined;
  const link = (physical === undefined ? [] : entriesOf(physical.syspath)).find(
    ({ name }) => name.startsWith("virtfn") && deviceAt(`${physical?.syspath}/${name}`)?.syspath === pci.syspath,
  );
  if (physical !== undefined && link !== undefined) {
    return { ...ownNames(naming, physical, link.name.replace("virtfn", "v")), label: undefined };
  }
  return ownNames(naming, pci, "");
}

function ownNames(naming: Naming, pci: Device, suffix: string): Names {
  const index = onboardIndex(naming, pci);
  const port = portPart(naming, { usesDeviceId: false });
  const ONBOARD = index === undefined || port === undefined ? undefined : `o${index}${port}${suffix}`;
  return { label: naming.read(pci, "label"), ONBOARD, ...locationNames(naming, pci, suffix) };
}
