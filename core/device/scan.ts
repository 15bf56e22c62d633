// Lists devices. One that vanishes on the way is left out.

import { tryReadLink } from "../../native/libc/files/quiet-read.ts";
import { isFileName } from "../fs/path.ts";
import { UDEV_RUN } from "./database.ts";
import { Device, isDevicePath } from "./device.ts";
import type { DeviceFilter } from "./filter.ts";
import { deviceAt, deviceById, entriesOf } from "./lookup.ts";
import { sortDevices } from "./order.ts";

/** "subsystems" are the buses, their drivers and the kernel's modules. */
export type Scope = "devices" | "subsystems" | "all";

function subdirectories(path: string): string[] {
  return entriesOf(path).flatMap(({ name, type }) => (type === "directory" && name[0] !== "." ? name : []));
}

/** sysfs links straight to a device's own directory, which spares resolving the path step by step. */
function linkedDevice(link: string, subsystem: string): Device | undefined {
  const devpath = /^(?:\.\.\/){2,3}(devices\/.*)$/s.exec(tryReadLink(link) ?? "")?.[1];
  if (devpath === undefined) return deviceAt(link);
  return isDevicePath(`/sys/${devpath}`) ? new Device(`/sys/${devpath}`, subsystem) : undefined;
}

function devicesOfSubsystems(filter: DeviceFilter): Device[] {
  const devices: Device[] = [];
  for (const [base, suffix] of Object.entries({ "/sys/bus": "/devices", "/sys/class": "" })) {
    for (const subsystem of subdirectories(base)) {
      if (!filter.takesSubsystem(subsystem)) continue;
      const directory = `${base}/${subsystem}${suffix}`;
      for (const { name, type } of entriesOf(directory)) {
        const device = type === "file" ? undefined : linkedDevice(`${directory}/${name}`, subsystem);
        if (device !== undefined) devices.push(device);
      }
    }
  }
  return devices;
}

function devicesBelow(path: string): Device[] {
  const children = subdirectories(path).flatMap((name) => devicesBelow(`${path}/${name}`));
  return isDevicePath(path) ? [new Device(path), ...children] : children;
}

function taggedDevices(tag: string): Device[] {
  return isFileName(tag) ? entriesOf(`${UDEV_RUN}/tags/${tag}`).flatMap(({ name }) => deviceById(name) ?? []) : [];
}

function candidateDevices(filter: DeviceFilter): Device[] {
  if (filter.tags.length > 0) return filter.tags.flatMap(taggedDevices);
  return filter.parents.length > 0 ? filter.parents.flatMap(devicesBelow) : devicesOfSubsystems(filter);
}

function candidateSubsystems(filter: DeviceFilter): Device[] {
  const within = (path: string): Device[] => subdirectories(path).map((name) => new Device(`${path}/${name}`));
  const buses = within("/sys/bus");
  const drivers = buses.flatMap(({ syspath }) => {
    const taken = within(`${syspath}/drivers`).filter((driver) => filter.takes(driver));
    return taken.length === 0 ? [] : [new Device(`${syspath}/drivers`), ...taken];
  });
  return [...within("/sys/module"), ...buses, ...drivers];
}

/** In systemd's order. */
export function scanDevices(filter: DeviceFilter, scope: Scope = "devices"): Device[] {
  const candidates = [
    ...(scope === "subsystems" ? [] : candidateDevices(filter)),
    ...(scope === "devices" ? [] : candidateSubsystems(filter)),
  ];
  return sortDevices(candidates.filter((device) => filter.takes(device)));
}
