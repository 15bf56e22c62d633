// The mount table, as proc_pid_mountinfo(5) describes it, and where one mount ends and another begins.

import { O_PATH } from "../../native/libc/abi.ts";
import { mountIdByHandle } from "../../native/libc/files/mount-id.ts";
import { tryReadString } from "../../native/libc/files/quiet-read.ts";
import {
  type Descriptor,
  type DeviceNumber,
  fstat,
  isSameDevice,
  isSameFile,
  open,
  procPath,
  readLink,
} from "../../native/libc/mod.ts";
import { readString } from "./read.ts";

export interface Mount {
  /** The same number as FileStatus.mountId. */
  id: number;
  parentId: number;
  device: DeviceNumber;
  /** The directory of the file system that is mounted; not "/" for a bind mount or a subvolume. */
  root: string;
  mountPoint: string;
  /** Those of the mount, then those of the file system. */
  options: string[];
  type: string;
  source: string;
}

const LINE = /^(\d+) (\d+) (\d+):(\d+) ([^ ]+) ([^ ]+) ([^ ]+)(?: [^ ]+)*? - ([^ ]+) ([^ ]*) (.*)$/s;

/** The kernel writes blanks, newlines and backslashes as \ooo. */
function unescapeField(field = ""): string {
  return field.replace(/\\([01][0-7]{2})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
}

export function parseMountInfo(text: string): Mount[] {
  return text.split("\n").flatMap((line) => {
    const match = LINE.exec(line);
    if (match === null) return [];
    const [, id, parentId, major, minor, root, mountPoint, mountOptions, type, source, systemOptions] = match;
    return {
      id: Number(id),
      parentId: Number(parentId),
      device: { major: Number(major), minor: Number(minor) },
      root: unescapeField(root),
      mountPoint: unescapeField(mountPoint),
      options: `${mountOptions},${systemOptions}`.split(",").map(unescapeField),
      type: unescapeField(type),
      source: unescapeField(source),
    };
  });
}

/** This process's mounts. Of several on one mount point, the last is on top. */
export function readMounts(): Mount[] {
  return parseMountInfo(readString("/proc/self/mountinfo"));
}

/** statx(2) tells since Linux 5.8, /proc since 3.15, and file handles on most file systems. */
function mountIdOf(file: Descriptor): number | undefined {
  const known = fstat(file).mountId ?? mountIdByHandle(file);
  if (known !== undefined) return known;
  const [, id] = /^mnt_id:\s*(\d+)$/m.exec(tryReadString(`/proc/self/fdinfo/${file.fd}`) ?? "") ?? [];
  return id === undefined ? undefined : Number(id);
}

/** The mount point that an open file's path lies below. */
function mountPointOf(file: Descriptor, mounts: readonly Mount[]): string {
  const path = `${readLink(procPath(file))}/`;
  const above = mounts.map(({ mountPoint }) => mountPoint).filter((point) => path.startsWith(`${point}/`));
  return above.reduce((longest, point) => (point.length > longest.length ? point : longest), "/");
}

/** Undefined where nothing can tell, since a bind mount has the device of its source. */
export function isSameMount(a: Descriptor, b: Descriptor): boolean | undefined {
  const [first, second] = [mountIdOf(a), mountIdOf(b)];
  if (first !== undefined && second !== undefined) return first === second;
  const mounts = parseMountInfo(tryReadString("/proc/self/mountinfo") ?? "");
  if (mounts.length > 0) return mountPointOf(a, mounts) === mountPointOf(b, mounts);
  return isSameDevice(fstat(a).device, fstat(b).device) ? undefined : false;
}

/** Whether a mount begins at `file`; undefined where nothing can tell. Only a directory can do without its `parent`. */
export function isMountRoot(file: Descriptor, parent?: Descriptor): boolean | undefined {
  const status = fstat(file);
  if (status.isMountRoot !== undefined) return status.isMountRoot;
  using above = parent === undefined ? open("..", O_PATH, { at: file }) : undefined;
  const directory = (parent ?? above) as Descriptor;
  if (isSameFile(status, fstat(directory))) return true;
  const isSame = isSameMount(file, directory);
  return isSame === undefined ? undefined : !isSame;
}
