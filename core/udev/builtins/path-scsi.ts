// The step of ID_PATH for a SCSI device, which depends on the transport below it.

import type { Device } from "../../device/device.ts";
import { deviceByName, entriesOf } from "../../device/lookup.ts";
import { parentPath } from "../../fs/path.ts";

export interface Step {
  name: string;
  /** The step in ID_PATH_WITH_USB_REVISION and in ID_PATH_ATA_COMPAT, where it differs. */
  withRevision?: string | undefined;
  oldName?: string;
  /** The parents in the same subsystem add nothing. */
  endsBus?: boolean;
  continuesAt?: Device | undefined;
  /** As for a bus, but only where this step is found. */
  isAnchor?: boolean;
  isTransport?: boolean;
  /** sysfs lacks a part of the address, so that any path could be another device's too. */
  isUnknown?: boolean;
}

interface Address {
  host: number;
  bus: number;
  target: number;
  lun: bigint;
}

type Transport = (device: Device, address: Address) => Step | undefined;

/** An attribute of the device of class `subsystem` that has the name of `namesake`. */
function classAttribute(subsystem: string, namesake: Device | undefined, name: string): string | undefined {
  return namesake && deviceByName(subsystem, namesake.sysname)?.attribute(name);
}

/** Numbers above 255 are shown as the eight bytes of SAM's addressing. */
function lunName({ lun }: Address): string {
  const half = (bits: bigint): string => (bits & 0xffffn).toString(16).padStart(4, "0");
  return lun < 256n ? `lun-${lun}` : `lun-0x${half(lun)}${half(lun >> 16n)}00000000`;
}

const targetOf = (device: Device): Device | undefined => device.ancestor("scsi", "scsi_target");

const fibreChannel: Transport = (device, address) => {
  const port = classAttribute("fc_transport", targetOf(device), "port_name");
  return port === undefined ? undefined : { name: `fc-${port}-${lunName(address)}` };
};

const sas: Transport = (device, address) => {
  const end = targetOf(device)?.parent;
  const phys = classAttribute("sas_port", end?.parent, "num_phys");
  const place = classAttribute("sas_device", end, phys === "1" ? "phy_identifier" : "sas_address");
  if (phys === undefined || place === undefined) return undefined;
  if (phys !== "1") return { name: `sas-${place}-${lunName(address)}` };
  const expander = classAttribute("sas_device", end?.parent?.parent, "sas_address");
  return { name: `sas-${expander === undefined ? "" : `exp${expander}-`}phy${place}-${lunName(address)}` };
};

const iscsi: Transport = (device, address) => {
  const session = device.lineage().find(({ sysname }) => sysname.startsWith("session"));
  const target = classAttribute("iscsi_session", session, "targetname");
  const connection = deviceByName("iscsi_connection", `connection${session?.sysnum}:0`);
  const [host, port] = ["persistent_address", "persistent_port"].map((name) => connection?.attribute(name));
  if (target === undefined || host === undefined || port === undefined) return undefined;
  return { name: `ip-${host}:${port}-iscsi-${target}-${lunName(address)}`, isAnchor: true };
};

const ata: Transport = (device, { bus, target }) => {
  const port = classAttribute("ata_port", device.ancestor("scsi", "scsi_host")?.parent, "port_no");
  // A bus other than 0 is a link of a port multiplier.
  const unit = bus === 0 ? `${target}` : `${bus}.0`;
  return port === undefined ? undefined : { name: `ata-${port}.${unit}`, oldName: `ata-${port}` };
};

const hyperV: Transport = (device, address) => {
  const guid = /^\{([\w-]{36})\}$/.exec(
    device.ancestor("scsi", "scsi_host")?.parent?.attribute("device_id") ?? "",
  )?.[1];
  return guid === undefined ? undefined : { name: `vmbus-${guid.replaceAll("-", "")}-${lunName(address)}` };
};

/** Hosts are numbered across the machine in the order of discovery, so count from the controller's first. */
const plain: Transport = (device, { host, bus, target, lun }) => {
  const hostDevice = device.ancestor("scsi", "scsi_host");
  if (hostDevice === undefined) return undefined;
  const siblings = entriesOf(parentPath(hostDevice.syspath)).flatMap(({ name }) => /^host(\d+)$/.exec(name)?.[1] ?? []);
  return { name: `scsi-${host - Math.min(host, ...siblings.map(Number))}:${bus}:${target}:${lun}` };
};

/** By a mark in the device's path. */
const TRANSPORTS: readonly [RegExp, Transport][] = [
  [/\/rport-/, fibreChannel],
  [/\/end_device-/, sas],
  [/\/session/, iscsi],
  [/\/ata/, ata],
  [/\/vmbus_|\/VMBUS/, hyperV],
];

export function scsiStep(device: Device): Step | undefined {
  if (device.devtype !== "scsi_device") return undefined;
  const firewireId = device.attribute("ieee1394_id");
  if (firewireId !== undefined) return { name: `ieee1394-0x${firewireId}`, endsBus: true, isAnchor: true };
  const [, host, bus, target, lun] = /^(\d+):(\d+):(\d+):(\d+)$/.exec(device.sysname) ?? [];
  const transport = TRANSPORTS.find(([mark]) => mark.test(device.syspath))?.[1] ?? plain;
  const address = { host: Number(host), bus: Number(bus), target: Number(target), lun: BigInt(lun ?? 0) };
  return (lun === undefined ? undefined : transport(device, address)) ?? { name: "", isUnknown: true };
}
