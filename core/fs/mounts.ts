// The mount table, as proc_pid_mountinfo(5) describes it.

import type { DeviceNumber } from "../../native/libc/mod.ts";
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
