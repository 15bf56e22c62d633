// btrfs subvolumes and quota groups. Every descriptor here is a directory open for reading.

import { cString } from "../../library.ts";
import { type Descriptor, displayPath, ioctl } from "../descriptor.ts";
import { BTRFS_SUPER_MAGIC } from "../devices/block.abi.ts";
import { SystemError } from "../errno.ts";
import { fileSystemStatus, fstat } from "../status.ts";
import * as abi from "./btrfs.abi.ts";

export interface QuotaGroup {
  /** 0 for the group of one subvolume, whose ID it has. */
  level: number;
  id: bigint;
}

const LEVEL_SHIFT = BigInt(abi.BTRFS_QGROUP_LEVEL_SHIFT);
const LARGEST = 2n ** 64n - 1n;
const packed = ({ level, id }: QuotaGroup): bigint => (BigInt(level) << LEVEL_SHIFT) | id;

export function isOnBtrfs(file: Descriptor): boolean {
  return fileSystemStatus(file).magic === BTRFS_SUPER_MAGIC;
}

export function isSubvolume(directory: Descriptor): boolean {
  return fstat(directory).inode === BigInt(abi.BTRFS_FIRST_FREE_OBJECTID) && isOnBtrfs(directory);
}

/** Its mode is 0777 less the umask. */
export function createSubvolume(name: string, { at }: { at: Descriptor }): void {
  const argument = Buffer.alloc(abi.volumeArguments.size);
  cString(name).copy(argument, abi.volumeArguments.offsets.name);
  const action = "create subvolume";
  try {
    ioctl(at, abi.BTRFS_IOC_SUBVOL_CREATE, { argument, action });
  } catch (error) {
    throw error instanceof SystemError ? new SystemError(error.errno, action, displayPath(name, at)) : error;
  }
}

/** The group of the subvolume that holds `directory`. */
export function ownQuotaGroup(directory: Descriptor): QuotaGroup {
  const { size, offsets } = abi.lookupArguments;
  const argument = Buffer.alloc(size);
  argument.writeBigUInt64LE(BigInt(abi.BTRFS_FIRST_FREE_OBJECTID), offsets.objectid);
  ioctl(directory, abi.BTRFS_IOC_INO_LOOKUP, { argument, action: "find the subvolume of" });
  return { level: 0, id: argument.readBigUInt64LE(offsets.treeid) };
}

/** The groups that `member` belongs to. Fails with ENOENT while quotas are off. */
export function parentQuotaGroups(directory: Descriptor, member: QuotaGroup): QuotaGroup[] {
  const { size, offsets } = abi.searchArguments;
  const argument = Buffer.alloc(size);
  const parents: QuotaGroup[] = [];
  argument.writeBigUInt64LE(BigInt(abi.BTRFS_QUOTA_TREE_OBJECTID), offsets["key.tree_id"]);
  argument.writeBigUInt64LE(packed(member), offsets["key.min_objectid"]);
  argument.writeBigUInt64LE(packed(member), offsets["key.max_objectid"]);
  argument.writeUInt32LE(abi.BTRFS_QGROUP_RELATION_KEY, offsets["key.min_type"]);
  argument.writeUInt32LE(abi.BTRFS_QGROUP_RELATION_KEY, offsets["key.max_type"]);
  argument.writeBigUInt64LE(LARGEST, offsets["key.max_offset"]);
  argument.writeBigUInt64LE(LARGEST, offsets["key.max_transid"]);
  // A relation is stored in both directions; the parents are the relatives with higher numbers.
  for (let last = packed(member); ; ) {
    argument.writeBigUInt64LE(last + 1n, offsets["key.min_offset"]);
    argument.writeUInt32LE(size, offsets["key.nr_items"]);
    ioctl(directory, abi.BTRFS_IOC_TREE_SEARCH, { argument, action: "read the quota groups of" });
    const count = argument.readUInt32LE(offsets["key.nr_items"]);
    if (count === 0) return parents;
    for (let item = 0, at = offsets.buf; item < count; item++) {
      last = argument.readBigUInt64LE(at + abi.searchHeader.offsets.offset);
      parents.push({ level: Number(last >> LEVEL_SHIFT), id: BigInt.asUintN(abi.BTRFS_QGROUP_LEVEL_SHIFT, last) });
      at += abi.searchHeader.size + argument.readUInt32LE(at + abi.searchHeader.offsets.len);
    }
  }
}

export function createQuotaGroup(directory: Descriptor, group: QuotaGroup): void {
  const { size, offsets } = abi.createArguments;
  const argument = Buffer.alloc(size);
  argument.writeBigUInt64LE(1n, offsets.create);
  argument.writeBigUInt64LE(packed(group), offsets.qgroupid);
  ioctl(directory, abi.BTRFS_IOC_QGROUP_CREATE, { argument, action: "create a quota group for" });
}

/** Returns whether the accounts are now stale and need a rescan. */
export function assignQuotaGroup(directory: Descriptor, relation: { member: QuotaGroup; parent: QuotaGroup }): boolean {
  const { size, offsets } = abi.assignArguments;
  const argument = Buffer.alloc(size);
  argument.writeBigUInt64LE(1n, offsets.assign);
  argument.writeBigUInt64LE(packed(relation.member), offsets.src);
  argument.writeBigUInt64LE(packed(relation.parent), offsets.dst);
  return ioctl(directory, abi.BTRFS_IOC_QGROUP_ASSIGN, { argument, action: "assign a quota group to" }) > 0;
}

/** Starts it in the background. */
export function rescanQuotas(directory: Descriptor): void {
  const argument = Buffer.alloc(abi.rescanArguments.size);
  ioctl(directory, abi.BTRFS_IOC_QUOTA_RESCAN, { argument, action: "rescan the quotas of" });
}
