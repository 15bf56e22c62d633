// The order in which systemd lists and triggers devices.

import { compareBytes } from "../../native/bytes.ts";
import type { Device } from "./device.ts";

/** By path components, so that a parent precedes its children; RAID and device-mapper follow all they may be built on. */
function sortKey({ devpath }: Device): string {
  const isStacked = devpath.includes("/block/md") || devpath.includes("/block/dm-");
  return (isStacked ? "1" : "0") + devpath.replaceAll("/", "\x01");
}

export function sortDevices(devices: Iterable<Device>): Device[] {
  const byKey = new Map<string, Device>();
  for (const device of devices) byKey.set(sortKey(device), device);
  const keys = [...byKey.keys()];
  // The built-in order, that of UTF-16, is several times faster and is the same for most characters.
  keys.sort(/[\ud800-\uffff]/.test(keys.join("")) ? compareBytes : undefined);
  return keys.map((key) => byKey.get(key) as Device);
}

/** Moves the devices of each of `subsystems` in turn, with their parents, to the front of a sorted list. */
export function prioritize(sorted: readonly Device[], subsystems: readonly string[]): Device[] {
  const front = new Set<Device>();
  for (const subsystem of subsystems) {
    const paths = new Set<string>();
    for (const { syspath } of sorted.filter((device) => device.subsystem === subsystem)) {
      for (let end = syspath.length; end > 0; end = syspath.lastIndexOf("/", end - 1)) paths.add(syspath.slice(0, end));
    }
    for (const device of sorted) if (paths.has(device.syspath)) front.add(device);
  }
  return [...new Set([...front, ...sorted])];
}
