// Finds the partitions of a disk image that have a role. It only reads the file, so the kernel needs no support for
// partition tables, and nothing waits for udev.

import { type Partition, probeValues, readPartitionTable } from "../../native/blkid/probe.ts";
import { Failure } from "../../native/failure.ts";
import { type Descriptor, fstat, readAt } from "../../native/libc/mod.ts";
import { blockAttribute } from "../block/device.ts";
import { packingOf } from "../fs/packing.ts";
import { FLAG_NO_AUTO, FLAG_NO_BLOCK_IO, type Meaning, meaningOf, type Role } from "./types.ts";

const SECTOR_SIZES = [512, 1024, 2048, 4096];
const GPT_MAGIC = "EFI PART";
const VIRTUAL_DISKS = { qcow2: "QFI\xfb", VMDK: "KDMV", VHDX: "vhdxfile" };
const MBR_ROLES: Readonly<Record<string, Meaning["role"]>> = { "0x83": "linux-generic", "0xea": "xbootldr" };

export interface Candidate extends Partition, Meaning {}

export interface Layout {
  size: number;
  sectorSize: number;
  /** "gpt" or "dos"; undefined for a bare file system. */
  scheme: string | undefined;
  /** Of the GPT, or of the bare file system. */
  uuid: string | undefined;
  /** Those of a known type that are not hidden, in the table's order. */
  partitions: Candidate[];
}

export interface Volume {
  role: Role;
  /** In messages: "partition 2 (root)". */
  name: string;
  /** Undefined for a bare file system. */
  partition: Candidate | undefined;
  /** The file system, or what else libblkid calls the contents. */
  type: string | undefined;
  isReadOnly: boolean;
  /** The partition is marked for its file system to be grown. */
  grows: boolean;
}

export const refusal = (image: Descriptor, reason: string): Failure =>
  new Failure(`Cannot use ${image.path}: ${reason}`);

function holdsAt(image: Descriptor, position: number, magic: string): boolean {
  const found = Buffer.alloc(magic.length);
  return readAt(image, found, position) === found.length && found.toString("latin1") === magic;
}

function whyUnreadable(image: Descriptor, sectorSize: number): string {
  if (holdsAt(image, sectorSize, GPT_MAGIC)) return "its GPT is damaged, or the image has been cut short";
  const start = Buffer.alloc(6);
  readAt(image, start, 0);
  const format = packingOf(start) ?? Object.entries(VIRTUAL_DISKS).find(([, magic]) => holdsAt(image, 0, magic))?.[0];
  if (format !== undefined) return `its format is ${format}; convert it to a raw image first`;
  return "it holds neither a partition table nor a file system";
}

/** In bytes, of a regular file or a block device. */
export function sizeOf(image: Descriptor): number {
  const { type, size, node } = fstat(image);
  if (type === "file") return size;
  if (type === "block") return Number(blockAttribute(node, "size") ?? Number.POSITIVE_INFINITY) * 512;
  const hint = type === "directory" ? "; a directory goes with --root" : "";
  throw refusal(image, `it is neither a regular file nor a block device${hint}`);
}

function withMeaning(partition: Partition, scheme: string): Candidate[] {
  const { type, flags } = partition;
  if (scheme !== "gpt")
    return MBR_ROLES[type] ? [{ ...partition, role: MBR_ROLES[type], architecture: undefined }] : [];
  const meaning = meaningOf(type);
  const isHidden = (flags & (meaning?.role === "esp" ? FLAG_NO_BLOCK_IO : FLAG_NO_AUTO)) !== 0n;
  return meaning === undefined || isHidden ? [] : [{ ...partition, ...meaning }];
}

export function readLayout(image: Descriptor): Layout {
  const size = sizeOf(image);
  const sectorSize = SECTOR_SIZES.find((candidate) => holdsAt(image, candidate, GPT_MAGIC)) ?? 512;
  const whole = probeValues(image, { sectorSize });
  if (whole.has("TYPE") && whole.get("PTTYPE") !== "gpt") {
    return { size, sectorSize, scheme: undefined, uuid: whole.get("UUID"), partitions: [] };
  }
  const table = readPartitionTable(image, { sectorSize });
  if (table === undefined) throw refusal(image, whyUnreadable(image, sectorSize));
  const partitions = table.partitions.flatMap((partition) => withMeaning(partition, table.type));
  return { size, sectorSize, scheme: table.type, uuid: table.id, partitions };
}
