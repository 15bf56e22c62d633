// A partition's entry in its disk's partition table.

import { probeValues } from "../../native/blkid/probe.ts";
import { EACCES, ENOENT, EPERM, O_NONBLOCK, O_RDONLY } from "../../native/libc/abi.ts";
import { type DeviceNumber, ignoring, open } from "../../native/libc/mod.ts";
import { readRecord } from "../device/database.ts";
import { blockAttribute, deviceNode, formatDeviceNumber, wholeDisk } from "./device.ts";

export interface PartitionEntry {
  /** "gpt" or "dos". */
  scheme: string;
  /** A UUID for GPT, else a number such as "0xea". */
  type: string;
  uuid: string;
  number: number;
  /** Both in the disk's logical blocks. */
  start: bigint;
  size: bigint;
}

/** libblkid counts in these, whatever the disk's own block size. */
const SECTOR = 512n;

function tableValues(device: DeviceNumber): Map<string, string> | undefined {
  using node = ignoring([EACCES, EPERM, ENOENT], () => open(deviceNode(device), O_RDONLY | O_NONBLOCK));
  if (node !== undefined) return probeValues(node, { superblocks: false });
  // Users may not read disks, but udev, where it runs, has done so for them.
  const record = readRecord(`b${formatDeviceNumber(device)}`);
  return record && new Map(record.properties.map(([name, value]) => [name.replace(/^ID_/, ""), value]));
}

/** "none" for a device that is not a partition, and "unreadable" if this user has no way to tell. */
export function partitionEntry(device: DeviceNumber): PartitionEntry | "none" | "unreadable" {
  const values = tableValues(device);
  if (values === undefined) return blockAttribute(device, "partition") === undefined ? "none" : "unreadable";
  const value = (name: string): string => values.get(`PART_ENTRY_${name}`) ?? "";
  if (value("SCHEME") === "") return "none";
  const blockSize = BigInt(blockAttribute(wholeDisk(device), "queue/logical_block_size") ?? SECTOR);
  return {
    scheme: value("SCHEME"),
    type: value("TYPE"),
    uuid: value("UUID"),
    number: Number(value("NUMBER")),
    start: (BigInt(value("OFFSET")) * SECTOR) / blockSize,
    size: (BigInt(value("SIZE")) * SECTOR) / blockSize,
  };
}
