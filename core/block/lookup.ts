// Finds block devices by UUID=, LABEL=, PARTUUID= or PARTLABEL=, by probing them: udev's links are not needed.

import { AmbiguousSignatures, probeValues } from "../../native/blkid/probe.ts";
import { decodeBytes, encodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { EACCES, EPERM, F_OK, O_NONBLOCK, O_RDONLY } from "../../native/libc/abi.ts";
import { canAccess, type DeviceNumber, hasErrno, open, SystemError } from "../../native/libc/mod.ts";
import { formatTimeSpan, MILLISECOND } from "../time/span.ts";
import { blockAttribute, deviceNode, linkedDevices, upperDevices, wholeDisk } from "./device.ts";

const PROBE_KEYS = { UUID: "UUID", LABEL: "LABEL", PARTUUID: "PART_ENTRY_UUID", PARTLABEL: "PART_ENTRY_NAME" };
const POLL_MS = 100;

export interface DeviceTag {
  name: keyof typeof PROBE_KEYS;
  value: string;
}

export interface ProbedDevice {
  device: DeviceNumber;
  path: string;
  values: ReadonlyMap<string, string>;
}

function unescapeLinkName(name: string): string {
  const bytes = encodeBytes(name).toString("latin1");
  const plain = bytes.replace(/\\x([\da-f]{2})/g, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  return decodeBytes(Buffer.from(plain, "latin1"));
}

/** Reads NAME=VALUE, with or without quotes, or the link that udev would make for it; undefined for other paths. */
export function parseDeviceTag(source: string): DeviceTag | undefined {
  const [, name, , value] = /^(UUID|LABEL|PARTUUID|PARTLABEL)=(["']?)(.*)\2$/s.exec(source) ?? [];
  if (value !== undefined) return { name: name as DeviceTag["name"], value };
  const [, kind, link] = /^\/dev\/disk\/by-(uuid|label|partuuid|partlabel)\/([^/]+)$/.exec(source) ?? [];
  if (kind === undefined || link === undefined) return undefined;
  return { name: kind.toUpperCase() as DeviceTag["name"], value: unescapeLinkName(link) };
}

/** Reading a suspended device blocks, and LVM's hidden layers repeat the signatures of the volumes above them. */
function isWorthProbing(device: DeviceNumber): boolean {
  if (Number(blockAttribute(device, "size") ?? 0) === 0 || blockAttribute(device, "hidden") === "1") return false;
  if (blockAttribute(device, "dm/suspended") === "1") return false;
  if (/^(LVM-\w+-\w+$|CRYPT-(TEMP|SUBDEV)-)/.test(blockAttribute(device, "dm/uuid") ?? "")) return false;
  // Each path of a multipath disk, and each member of a mirror, shows the data of the whole.
  const isAggregate = (upper: DeviceNumber): boolean =>
    blockAttribute(upper, "md/level") !== undefined || /^mpath-/.test(blockAttribute(upper, "dm/uuid") ?? "");
  return ![device, wholeDisk(device)].flatMap(upperDevices).some(isAggregate);
}

/** Every block device that can be read now, by path. Fails if this user may read none. */
export function probeBlockDevices(): ProbedDevice[] {
  const found: ProbedDevice[] = [];
  let refusal: SystemError | undefined;
  for (const device of linkedDevices("/sys/dev/block")) {
    try {
      if (!isWorthProbing(device)) continue;
      using file = open(deviceNode(device), O_RDONLY | O_NONBLOCK);
      found.push({ device, path: file.path, values: probeValues(file) });
    } catch (error) {
      // One device that is broken, empty or going away must not hide the others.
      if (hasErrno(error, EACCES, EPERM)) refusal = error;
      else if (!(error instanceof SystemError || error instanceof AmbiguousSignatures)) throw error;
    }
  }
  if (refusal !== undefined && found.length === 0) throw refusal;
  return found.sort((a, b) => (a.path < b.path ? -1 : 1));
}

function findTagged({ name, value }: DeviceTag): string | undefined {
  const fold = (text = ""): string => (name.endsWith("UUID") ? text.toLowerCase() : text);
  const matches = probeBlockDevices().filter(({ values }) => fold(values.get(PROBE_KEYS[name])) === fold(value));
  // The devices of one btrfs file system share its UUID, and any of them will do.
  const [first] = matches;
  const isOneFileSystem =
    new Set(matches.map(({ values }) => values.get("UUID"))).size === 1 &&
    new Set(matches.flatMap(({ values }) => values.get("UUID_SUB") ?? [])).size === matches.length &&
    !name.startsWith("PART");
  if (matches.length < 2 || isOneFileSystem) return first?.path;
  const paths = matches.map(({ path }) => path).join(" and ");
  throw new Failure(`Cannot choose a device for ${name}=${value}: ${paths} match; name one by its path or PARTUUID=`);
}

/** The path for `source`, a tag or a path; undefined if it is not there now. Two matches are an error. */
export function findDevice(source: string): string | undefined {
  if (source.startsWith("/") && canAccess(source, F_OK)) return source;
  const tag = parseDeviceTag(source);
  if (tag?.value === "") throw new Failure(`Cannot look for the device ${source}: the value is empty`);
  if (tag !== undefined) return findTagged(tag);
  return canAccess(source, F_OK) ? source : undefined;
}

export class DeviceNotFound extends Failure {}

export interface WaitOptions {
  /** In microseconds; may be infinite. */
  timeout: number;
  /** Called once, if the device is not there at first. */
  onWait?(): void;
}

/** As findDevice, but gives the device time to appear. */
export function waitForDevice(source: string, { timeout, onWait }: WaitOptions): string {
  const deadline = performance.now() + timeout / MILLISECOND;
  for (let round = 0; ; round++) {
    const started = performance.now();
    const path = findDevice(source);
    if (path !== undefined) return path;
    const now = performance.now();
    if (now >= deadline) {
      const span = timeout > 0 ? ` within ${formatTimeSpan(timeout)}` : "";
      throw new DeviceNotFound(`Cannot find ${source}: no such device appeared${span}`);
    }
    if (round === 0) onWait?.();
    // With many disks a scan is slow; resting as long leaves the machine time to bring them up.
    Bun.sleepSync(Math.ceil(Math.min(Math.max(POLL_MS, now - started), deadline - now)));
  }
}

/** The device that has the tag now. Anything but a tag is returned as it is. */
export function resolveTag(source: string): string {
  return parseDeviceTag(source) ? waitForDevice(source, { timeout: 0 }) : source;
}
