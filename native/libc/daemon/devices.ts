// What udevd does to disks.

import { type Descriptor, ioctl } from "../descriptor.ts";
import { BLKROSET, BLKRRPART } from "./devices.abi.ts";

export function makeReadOnly(disk: Descriptor): void {
  ioctl(disk, BLKROSET, { argument: Uint8Array.of(1, 0, 0, 0), action: "forbid writes to" });
}

/** EBUSY while a partition is in use. */
export function rereadPartitions(disk: Descriptor): void {
  ioctl(disk, BLKRRPART, { argument: null, action: "reread the partitions of" });
}
