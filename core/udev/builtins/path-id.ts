// ID_PATH: where a device is attached, as one step for each bus on the way to it.

import type { Device } from "../../device/device.ts";
import { deviceByName } from "../../device/lookup.ts";
import { type Builtin, setAll } from "./context.ts";
import { type Step, scsiStep } from "./path-scsi.ts";

interface Bus {
  /** Its addresses are stable, so a path may start here. */
  isAnchor?: boolean;
  /** It tells disks apart. */
  isTransport?: boolean;
  /** For the lowest device on the bus; `leaf` is the device whose path is wanted. */
  step?(device: Device, leaf: Device): Step | undefined;
}

const named = (label: string) => (device: Device) => ({ name: `${label}-${device.sysname}`, endsBus: true });
const numbered = (label: string) => (device: Device) =>
  device.sysnum === undefined ? undefined : { name: `${label}-${device.sysnum}`, endsBus: true };
const BOTH = { isAnchor: true, isTransport: true };

/** A hub's protocol is 1 or 2 for high speed and 3 for SuperSpeed; without a translator, 0, its speed decides. */
function usbRevision(rootHub: Device | undefined): string | undefined {
  const protocol = Number.parseInt(rootHub?.attribute("bDeviceProtocol") ?? "", 16);
  if (protocol !== 0) return [undefined, "2", "2", "3"][protocol];
  const speed = rootHub?.attribute("speed");
  return speed === "480" ? "2" : speed === "12" || speed === "1.5" ? "1" : undefined;
}

function usbStep({ devtype, sysname }: Device): Step | undefined {
  const [, bus, port] = /^([^-]*)-(.*)$/.exec(sysname) ?? [];
  if (port === undefined || (devtype !== "usb_interface" && devtype !== "usb_device")) return undefined;
  // One xHCI controller shows as two buses with the same port numbers; the revision tells them apart.
  const revision = usbRevision(deviceByName("usb", `usb${bus}`));
  return { name: `usb-0:${port}`, withRevision: revision && `usbv${revision}-0:${port}`, endsBus: true };
}

function nvmeStep(_: Device, leaf: Device): Step | undefined {
  const namespace = leaf.attribute("nsid");
  return namespace === undefined ? undefined : { name: `nvme-${namespace}`, endsBus: true, isTransport: true };
}

/** With multipath, a namespace hangs below a virtual subsystem; nvmeXnY is reached through the controller nvmeX. */
function nvmeSubsystemStep(device: Device, leaf: Device): Step | undefined {
  const step = nvmeStep(device, leaf);
  return step && { ...step, continuesAt: deviceByName("nvme", /^nvme\d+/.exec(leaf.sysname)?.[0] ?? "") };
}

function cryptoCardStep(device: Device): Step {
  const [type, functions] = ["type", "ap_functions"].map((name) => device.attribute(name));
  return { name: type && functions ? `ap-${type}-${functions}` : `ap-${device.sysname}`, endsBus: true };
}

function matchedStep(pattern: RegExp, label: string, endsBus: boolean): Bus["step"] {
  return ({ sysname }) => {
    const number = pattern.exec(sysname)?.[1];
    return number === undefined ? undefined : { name: `${label}${Number(number)}`, endsBus };
  };
}

const BUSES = new Map<string | undefined, Bus>([
  ["pci", { isAnchor: true, step: named("pci") }],
  ["acpi", { isAnchor: true, step: named("acpi") }],
  ["xen", { isAnchor: true, step: named("xen") }],
  ...["platform", "amba", "scm", "ccw", "ccwgroup", "iucv"].map((bus) => [bus, { ...BOTH, step: named(bus) }] as const),
  ["ap", { ...BOTH, step: cryptoCardStep }],
  ["nvme", { isAnchor: true, step: nvmeStep }],
  ["nvme-subsystem", { isAnchor: true, step: nvmeSubsystemStep }],
  ["virtio", { isTransport: true }],
  ["usb", { isTransport: true, step: usbStep }],
  ["scsi", { isTransport: true, step: scsiStep }],
  ["cciss", { isTransport: true, step: matchedStep(/^c\d+d(\d+)/, "cciss-disk", true) }],
  ["bcma", { isTransport: true, step: matchedStep(/^bcma\d+:(\d+)/, "bcma-", false) }],
  ["serio", { step: numbered("serio") }],
  ["spi", { step: numbered("cs") }],
]);

function topOfBus(start: Device): Device {
  let device = start;
  while (device.parent !== undefined && device.parent.subsystem === start.subsystem) device = device.parent;
  return device;
}

/** From the top down; empty if the device has no path that is both stable and its own. */
function stepsTo(leaf: Device): Step[] {
  const steps: Step[] = [];
  let isAnchored = false;
  let isDistinct = leaf.subsystem !== "block";
  for (let device: Device | undefined = leaf; device !== undefined; device = device.parent) {
    const bus = BUSES.get(device.subsystem);
    const step: Step | undefined = bus?.step?.(device, leaf);
    isDistinct ||= bus?.isTransport === true || step?.isTransport === true;
    if (step === undefined) continue;
    if (step.isUnknown) return [];
    isAnchored ||= bus?.isAnchor === true || step.isAnchor === true;
    steps.unshift(step);
    device = step.continuesAt ?? device;
    if (step.endsBus) device = topOfBus(device);
  }
  return isAnchored && isDistinct ? steps : [];
}

export const composePath: Builtin = (context) => {
  const steps = stepsTo(context.device);
  if (steps.length === 0) return `Cannot compose a path for ${context.device.syspath}: it is on no known bus`;
  const variant = (kind: "withRevision" | "oldName"): string | undefined =>
    steps.some((step) => step[kind]) ? steps.map((step) => step[kind] ?? step.name).join("-") : undefined;
  const path = steps.map(({ name }) => name).join("-");
  setAll(context, {
    ID_PATH_WITH_USB_REVISION: variant("withRevision"),
    ID_PATH: path,
    ID_PATH_TAG: path.replace(/[^A-Za-z\d-]+/g, "_").replace(/^_|_$/g, ""),
    ID_PATH_ATA_COMPAT: variant("oldName"),
  });
  return undefined;
};
