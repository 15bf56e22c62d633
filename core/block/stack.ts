// From a file down to the devices that hold it.

import { EACCES, ENOENT, EPERM, O_NONBLOCK, O_RDONLY } from "../../native/libc/abi.ts";
import { BTRFS_SUPER_MAGIC } from "../../native/libc/devices/block.abi.ts";
import { btrfsMembers, verityDataDevice } from "../../native/libc/devices/block.ts";
import {
  type Descriptor,
  type DeviceNumber,
  fileSystemStatus,
  fstat,
  ignoring,
  isSameDevice,
  reopen,
} from "../../native/libc/mod.ts";
import { formatUuid } from "../text/id128.ts";
import {
  blockAttribute,
  deviceOfNode,
  isMappedPartition,
  linkedDevices,
  lowerDevices,
  parseDeviceNumber,
} from "./device.ts";

function btrfsDevices(file: Descriptor): DeviceNumber[] {
  using readable = reopen(file, O_RDONLY | O_NONBLOCK);
  const { id, paths } = btrfsMembers(readable);
  const named = paths.flatMap((path) => ignoring([ENOENT, EACCES], () => deviceOfNode(path)) ?? []);
  // A name may be gone or may never have existed: without an initrd it is /dev/root.
  return named.length === paths.length ? named : linkedDevices(`/sys/fs/btrfs/${formatUuid(id)}/devices`);
}

/**
 * The block devices that the file system of `file` (a regular file or directory; O_PATH will do) is mounted from:
 * none for tmpfs, overlayfs or NFS, and possibly several for btrfs.
 */
export function fileSystemDevices(file: Descriptor): DeviceNumber[] {
  const { device } = fstat(file);
  if (device.major !== 0) return [device];
  return fileSystemStatus(file).magic === BTRFS_SUPER_MAGIC ? btrfsDevices(file) : [];
}

export function distinctDevices(devices: readonly DeviceNumber[]): DeviceNumber[] {
  return devices.filter((device, index) => devices.findIndex((other) => isSameDevice(device, other)) === index);
}

/** The devices directly below a mapped one that hold its data, which leaves out dm-verity's hashes. */
function dataDevices(device: DeviceNumber, name: string): DeviceNumber[] {
  const lower = lowerDevices(device);
  if (lower.length < 2) return lower;
  const fromTable = parseDeviceNumber(ignoring([EACCES, EPERM, ENOENT], () => verityDataDevice(name)) ?? "");
  if (fromTable !== undefined) return [fromTable];
  if (!blockAttribute(device, "dm/uuid")?.startsWith("CRYPT-VERITY-")) return lower;
  // Only root may read the table; but a device smaller than the mapped one cannot hold its data.
  const sectors = (of: DeviceNumber): number => Number(blockAttribute(of, "size"));
  return lower.filter((candidate) => sectors(candidate) >= sectors(device));
}

/**
 * The devices at the bottom of a device-mapper stack (LUKS, LVM, dm-verity); for any other device, itself.
 * A RAID array, a multipath disk and its partitions count as the bottom, since their members are not to be used alone.
 */
export function backingDevices(device: DeviceNumber): DeviceNumber[] {
  const name = blockAttribute(device, "dm/name");
  if (name === undefined || isMappedPartition(device)) return [device];
  if (blockAttribute(device, "dm/uuid")?.startsWith("mpath-")) return [device];
  const lower = dataDevices(device, name);
  return lower.length === 0 ? [device] : distinctDevices(lower.flatMap(backingDevices));
}
