// The ways to find one device. Each gives undefined if there is none.

import { EACCES, ELOOP, ENAMETOOLONG, ENODEV, ENOENT, ENOTDIR } from "../../native/libc/abi.ts";
import { type DeviceNumber, ignoring, listDirectory, stat } from "../../native/libc/mod.ts";
import { isFileName, pathBelow } from "../fs/path.ts";
import { realPath } from "../fs/resolve.ts";
import { Device, isDevicePath } from "./device.ts";

/** How a path fails that leads to no device. */
export const ABSENT = [ENOENT, ENOTDIR, ENODEV, ELOOP, ENAMETOOLONG, EACCES];

/** By a path in /sys, which may go through links. */
export function deviceAt(path: string): Device | undefined {
  const syspath = ignoring(ABSENT, () => realPath(path));
  return syspath?.startsWith("/sys/") && isDevicePath(syspath) ? new Device(syspath) : undefined;
}

export function deviceByNumber(type: "block" | "character", { major, minor }: DeviceNumber): Device | undefined {
  const device = deviceAt(`/sys/dev/${type === "block" ? "block" : "char"}/${major}:${minor}`);
  return device?.number?.major === major && (device.subsystem === "block") === (type === "block") ? device : undefined;
}

/** By its node or a link to that. /dev/block/MAJOR:MINOR and /dev/char/MAJOR:MINOR need not exist. */
export function deviceByNode(path: string): Device | undefined {
  const [, kind, major, minor] = /^\/dev\/(block|char)\/(\d+):(\d+)$/.exec(path) ?? [];
  if (kind !== undefined) {
    return deviceByNumber(kind === "block" ? "block" : "character", { major: Number(major), minor: Number(minor) });
  }
  const status = ignoring(ABSENT, () => stat(path));
  return status?.type === "block" || status?.type === "character"
    ? deviceByNumber(status.type, status.node)
    : undefined;
}

function candidatePaths(subsystem: string, name: string): string[] {
  const usual = [`bus/${subsystem}/devices/${name}`, `class/${subsystem}/${name}`, `firmware/${subsystem}/${name}`];
  if (subsystem === "subsystem") return [`bus/${name}`, `class/${name}`, ...usual];
  if (subsystem === "module") return [`module/${name}`, ...usual];
  const [, bus, driver] = (subsystem === "drivers" && /^([^:]+):(.+)$/.exec(name)) || [];
  if (bus === undefined) return usual;
  return [driver === "drivers" ? `bus/${bus}/drivers` : `bus/${bus}/drivers/${driver}`, ...usual];
}

/** A driver's name is "BUS:DRIVER". */
export function deviceByName(subsystem: string, sysname: string): Device | undefined {
  const name = sysname.replaceAll("/", "!");
  if (!isFileName(subsystem) || !isFileName(name)) return undefined;
  return candidatePaths(subsystem, name)
    .values()
    .map((path) => deviceAt(`/sys/${path}`))
    .find((device) => device !== undefined);
}

/** By a node or a link below /dev, or a path in /sys. */
export function deviceByPath(path: string): Device | undefined {
  return pathBelow("/dev", path) === undefined ? deviceAt(path) : deviceByNode(path);
}

/** The entries of a directory that may be absent. */
export function entriesOf(directory: string): ReturnType<typeof listDirectory> {
  return ignoring(ABSENT, () => listDirectory(directory)) ?? [];
}

/** By its name in the database; see Device.id. */
export function deviceById(id: string): Device | undefined {
  if (/^[bc]\d+:\d+$/.test(id)) return deviceByNode(`/dev/${id[0] === "b" ? "block" : "char"}/${id.slice(1)}`);
  if (/^n\d+$/.test(id)) {
    const isWanted = (device: Device | undefined): boolean => device?.ifindex === Number(id.slice(1));
    const names = entriesOf("/sys/class/net").values();
    return names.map(({ name }) => deviceByName("net", name)).find(isWanted);
  }
  const [, subsystem, name] = /^\+([^:]+):(.+)$/s.exec(id) ?? [];
  return subsystem === undefined || name === undefined ? undefined : deviceByName(subsystem, name);
}
