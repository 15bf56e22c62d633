// Block devices as sysfs shows them. Nothing here needs udev, its database or its links in /dev.

import { Failure } from "../../native/failure.ts";
import { ENOENT } from "../../native/libc/abi.ts";
import { type DeviceNumber, ignoring, listDirectory, stat } from "../../native/libc/mod.ts";
import { readString } from "../fs/read.ts";

export function formatDeviceNumber({ major, minor }: DeviceNumber): string {
  return `${major}:${minor}`;
}

/** From "MAJOR:MINOR". */
export function parseDeviceNumber(text: string): DeviceNumber | undefined {
  const match = /^(\d+):(\d+)$/.exec(text);
  return match === null ? undefined : { major: Number(match[1]), minor: Number(match[2]) };
}

function sysfsPath(device: DeviceNumber, name: string): string {
  return `/sys/dev/block/${formatDeviceNumber(device)}/${name}`;
}

/** A sysfs attribute, such as "size" or "dm/name", without its newline; undefined if the device has none. */
export function blockAttribute(device: DeviceNumber, name: string): string | undefined {
  return ignoring([ENOENT], () => readString(sysfsPath(device, name)))?.replace(/\n$/, "");
}

/** The path of the device's node, under the name that the kernel gives it. */
export function deviceNode(device: DeviceNumber): string {
  const name = /^DEVNAME=(.+)$/m.exec(blockAttribute(device, "uevent") ?? "")?.[1];
  if (name !== undefined) return `/dev/${name}`;
  throw new Failure(`Cannot name block device ${formatDeviceNumber(device)}: it is not in /sys/dev/block`);
}

/** The device that the node at `path` stands for; undefined if that is not a block device. */
export function deviceOfNode(path: string): DeviceNumber | undefined {
  const status = stat(path);
  return status.type === "block" ? status.node : undefined;
}

/** The devices in a sysfs directory of links to block devices. */
export function linkedDevices(directory: string): DeviceNumber[] {
  return (ignoring([ENOENT], () => listDirectory(directory)) ?? []).flatMap(
    ({ name }) => parseDeviceNumber(readString(`${directory}/${name}/dev`).trim()) ?? [],
  );
}

/** The devices directly below a stacked one (device-mapper, RAID). */
export function lowerDevices(device: DeviceNumber): DeviceNumber[] {
  return linkedDevices(sysfsPath(device, "slaves"));
}

/** The devices stacked directly on this one. */
export function upperDevices(device: DeviceNumber): DeviceNumber[] {
  return linkedDevices(sysfsPath(device, "holders"));
}

/** Whether device-mapper stands in for a partition here, as kpartx sets it up. */
export function isMappedPartition(device: DeviceNumber): boolean {
  return /^part\d+-/.test(blockAttribute(device, "dm/uuid") ?? "");
}

/** The disk that a partition is on; any other device is its own whole disk. */
export function wholeDisk(device: DeviceNumber): DeviceNumber {
  if (isMappedPartition(device)) return lowerDevices(device)[0] ?? device;
  if (blockAttribute(device, "partition") === undefined) return device;
  return parseDeviceNumber(blockAttribute(device, "../dev") ?? "") ?? device;
}
