// What libblkid finds on a block device or in an image file. Its cache is never used.

import { FFIType, type Pointer } from "bun:ffi";
import { Failure } from "../failure.ts";
import { EIO, ENOMEM } from "../libc/abi.ts";
import type { Descriptor } from "../libc/descriptor.ts";
import { lastErrno, SystemError } from "../libc/errno.ts";
import { cString, nativeLibrary, readCString } from "../library.ts";
import * as abi from "./abi.ts";

const c = nativeLibrary("libblkid.so.1", "identifying file systems and partitions").functions({
  blkid_new_probe: { args: [], returns: "ptr" },
  blkid_free_probe: { args: ["ptr"], returns: "void" },
  blkid_probe_set_device: { args: ["ptr", "i32", "i64", "i64"], returns: "i32" },
  blkid_probe_set_hint: { args: ["ptr", "ptr", "u64"], returns: "i32" },
  blkid_probe_get_sectorsize: { args: ["ptr"], returns: "u32" },
  blkid_probe_set_sectorsize: { args: ["ptr", "u32"], returns: "i32" },
  blkid_probe_enable_superblocks: { args: ["ptr", "i32"], returns: "i32" },
  blkid_probe_set_superblocks_flags: { args: ["ptr", "i32"], returns: "i32" },
  blkid_probe_filter_superblocks_usage: { args: ["ptr", "i32", "i32"], returns: "i32" },
  blkid_probe_enable_partitions: { args: ["ptr", "i32"], returns: "i32" },
  blkid_probe_set_partitions_flags: { args: ["ptr", "i32"], returns: "i32" },
  blkid_do_safeprobe: { args: ["ptr"], returns: "i32" },
  blkid_probe_numof_values: { args: ["ptr"], returns: "i32" },
  blkid_probe_get_value: { args: ["ptr", "i32", "ptr", "ptr", "ptr"], returns: "i32" },
  blkid_probe_get_partitions: { args: ["ptr"], returns: "ptr" },
  blkid_partlist_get_table: { args: ["ptr"], returns: "ptr" },
  blkid_partlist_numof_partitions: { args: ["ptr"], returns: "i32" },
  blkid_partlist_get_partition: { args: ["ptr", "i32"], returns: "ptr" },
  blkid_parttable_get_type: { args: ["ptr"], returns: "ptr" },
  blkid_parttable_get_id: { args: ["ptr"], returns: "ptr" },
  blkid_partition_get_partno: { args: ["ptr"], returns: "i32" },
  blkid_partition_get_start: { args: ["ptr"], returns: FFIType.i64_fast },
  blkid_partition_get_size: { args: ["ptr"], returns: FFIType.i64_fast },
  blkid_partition_get_name: { args: ["ptr"], returns: "ptr" },
  blkid_partition_get_uuid: { args: ["ptr"], returns: "ptr" },
  blkid_partition_get_type: { args: ["ptr"], returns: "i32" },
  blkid_partition_get_type_string: { args: ["ptr"], returns: "ptr" },
  blkid_partition_get_flags: { args: ["ptr"], returns: "u64" },
});

/** BLKID_SUBLKS_FSINFO: libblkid 2.39 has it, and older ones ignore the bit. */
const FILE_SYSTEM_SIZES = 1 << 11;
const SUPERBLOCK_VALUES =
  abi.BLKID_SUBLKS_LABEL |
  abi.BLKID_SUBLKS_UUID |
  abi.BLKID_SUBLKS_TYPE |
  abi.BLKID_SUBLKS_SECTYPE |
  abi.BLKID_SUBLKS_USAGE |
  abi.BLKID_SUBLKS_VERSION |
  FILE_SYSTEM_SIZES;
const AMBIVALENT = -2;
/** The unit of partition offsets, whatever the device's sector size. */
const SECTOR = 512;

/** Signatures of several file systems were found, so that none can be trusted. */
export class AmbiguousSignatures extends Failure {}

export interface Region {
  /** In bytes; the whole device by default. */
  offset?: number;
  size?: number;
  /** For an image file, whose sectors are otherwise taken to be 512 bytes. */
  sectorSize?: number;
}

export interface ProbeOptions extends Region {
  /** TYPE, UUID, LABEL, USAGE, VERSION and so on; on by default. */
  superblocks?: boolean;
  /** PTTYPE and PTUUID and, on a partition's device, PART_ENTRY_*; on by default. */
  partitions?: boolean;
  skipRaid?: boolean;
  /** Such as { session_offset: 0 }. */
  hints?: Readonly<Record<string, number>>;
}

function withProbe<T>(file: Descriptor, region: Region, work: (probe: Pointer | bigint) => T): T {
  const { offset = 0, size = 0, sectorSize } = region;
  lastErrno(); // Binds it now, which could change errno later.
  const probe = c.blkid_new_probe();
  if (probe === null) throw new SystemError(ENOMEM, "probe", file.path);
  try {
    if (c.blkid_probe_set_device(probe, file.fd, offset, size) !== 0) {
      throw new SystemError(lastErrno() || EIO, "probe", file.path);
    }
    if (sectorSize !== undefined) c.blkid_probe_set_sectorsize(probe, sectorSize);
    return work(probe);
  } finally {
    c.blkid_free_probe(probe);
  }
}

/** The values under libblkid's names and in its order; empty if nothing is recognised. `file` is open for reading. */
export function probeValues(file: Descriptor, options: ProbeOptions = {}): Map<string, string> {
  const { superblocks = true, partitions = true, skipRaid = false, hints = {} } = options;
  return withProbe(file, options, (probe) => {
    c.blkid_probe_enable_superblocks(probe, Number(superblocks));
    c.blkid_probe_set_superblocks_flags(probe, SUPERBLOCK_VALUES);
    if (skipRaid) c.blkid_probe_filter_superblocks_usage(probe, abi.BLKID_FLTR_NOTIN, abi.BLKID_USAGE_RAID);
    c.blkid_probe_enable_partitions(probe, Number(partitions));
    c.blkid_probe_set_partitions_flags(probe, abi.BLKID_PARTS_ENTRY_DETAILS);
    for (const [name, value] of Object.entries(hints)) c.blkid_probe_set_hint(probe, cString(name), value);

    const outcome = c.blkid_do_safeprobe(probe);
    if (outcome === AMBIVALENT) {
      throw new AmbiguousSignatures(`Cannot identify ${file.path}: it has the signatures of several file systems`);
    }
    if (outcome < 0) throw new SystemError(lastErrno() || EIO, "probe", file.path);
    const values = new Map<string, string>();
    const [name, value] = [new BigUint64Array(1), new BigUint64Array(1)];
    for (let index = 0; index < c.blkid_probe_numof_values(probe); index++) {
      if (c.blkid_probe_get_value(probe, index, name, value, null) !== 0) continue;
      values.set(readCString(name[0] as bigint), readCString(value[0] as bigint));
    }
    return values;
  });
}

export interface Partition {
  number: number;
  /** In bytes. */
  offset: number;
  size: number;
  /** A lower-case GUID for GPT; "0xef" and the like for other tables. */
  type: string;
  uuid: string | undefined;
  label: string | undefined;
  flags: bigint;
}

export interface PartitionTable {
  /** "gpt", "dos" and so on. */
  type: string;
  id: string | undefined;
  sectorSize: number;
  partitions: Partition[];
}

const optionalText = (text: Pointer | bigint | null): string | undefined =>
  text === null ? undefined : readCString(text);

function describePartition(entry: Pointer | bigint | null): Partition {
  return {
    number: c.blkid_partition_get_partno(entry),
    offset: Number(c.blkid_partition_get_start(entry)) * SECTOR,
    size: Number(c.blkid_partition_get_size(entry)) * SECTOR,
    type:
      optionalText(c.blkid_partition_get_type_string(entry)) ?? `0x${c.blkid_partition_get_type(entry).toString(16)}`,
    uuid: optionalText(c.blkid_partition_get_uuid(entry)),
    label: optionalText(c.blkid_partition_get_name(entry)),
    flags: c.blkid_partition_get_flags(entry),
  };
}

/** The partition table of a whole disk or an image file; undefined if it has none. */
export function readPartitionTable(file: Descriptor, region: Region = {}): PartitionTable | undefined {
  return withProbe(file, region, (probe) => {
    const list = c.blkid_probe_get_partitions(probe);
    const table = list === null ? null : c.blkid_partlist_get_table(list);
    if (table === null) return undefined;
    return {
      type: optionalText(c.blkid_parttable_get_type(table)) ?? "",
      id: optionalText(c.blkid_parttable_get_id(table)),
      sectorSize: c.blkid_probe_get_sectorsize(probe),
      partitions: Array.from({ length: c.blkid_partlist_numof_partitions(list) }, (_, index) =>
        describePartition(c.blkid_partlist_get_partition(list, index)),
      ),
    };
  });
}
