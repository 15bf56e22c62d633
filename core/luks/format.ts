// The "swap" and "tmp" options, which put something new on a volume at every boot, and so must never hit data.

import { probeValues } from "../../native/blkid/probe.ts";
import { Failure } from "../../native/failure.ts";
import { LOCK_EX, O_RDONLY } from "../../native/libc/abi.ts";
import { type Descriptor, lock, open, readAt, STDERR } from "../../native/libc/mod.ts";
import { spawn } from "../../native/libc/processes/spawn.ts";
import { deviceNode, deviceOfNode, wholeDisk } from "../block/device.ts";

const SECTOR = 512;
const SMALLEST_PAGE = 4096;
const EXT2_SUPERBLOCK = { position: 1024, blockCount: 4, blockSizeShift: 24, length: 28 };

function signatureIn(values: ReadonlyMap<string, string>): string | undefined {
  const table = values.get("PTTYPE");
  // An Atari table has no magic number, and libblkid finds one in ciphertext now and then.
  return values.get("TYPE") ?? (table === undefined || table === "atari" ? undefined : `${table} partition table`);
}

/** Infinite if it is not known. libblkid tells from 2.39 on; the usual choice, ext2, is read here for older ones. */
function fileSystemSize(file: Descriptor, values: ReadonlyMap<string, string>): number {
  const size = Number(values.get("FSLASTBLOCK")) * Number(values.get("FSBLOCKSIZE"));
  if (size > 0) return size;
  if (values.get("TYPE") !== "ext2") return Number.POSITIVE_INFINITY;
  const { position, blockCount, blockSizeShift, length } = EXT2_SUPERBLOCK;
  const superblock = Buffer.alloc(length);
  readAt(file, superblock, position);
  return superblock.readUInt32LE(blockCount) * 1024 * 2 ** superblock.readUInt32LE(blockSizeShift);
}

/** How much of the device matters to what is at its start. Of swap space that is only the header. */
function extentOf(file: Descriptor, values: ReadonlyMap<string, string>): number {
  if (values.get("TYPE") === "swap") return Number(values.get("FSBLOCKSIZE") ?? SMALLEST_PAGE);
  return values.get("USAGE") === "filesystem" ? fileSystemSize(file, values) : Number.POSITIVE_INFINITY;
}

/**
 * Device names move between boots, and whatever is on the source is lost to the first write. A swap header or a small
 * file system that ends before `offset` is allowed: those are the usual ways to give such a partition a UUID or label.
 */
export function checkUnused(
  source: string,
  { offset = 0n, tag }: { offset?: bigint | undefined; tag?: string | undefined },
): void {
  using file = open(source, O_RDONLY);
  const start = Number(offset) * SECTOR;
  const head = probeValues(file);
  const refusal = (found: string, advice: string) =>
    new Failure(`Cannot format ${source}: it holds a signature (${found})${advice}`);
  const first = extentOf(file, head) <= start ? undefined : signatureIn(head);
  if (first !== undefined && (tag === "UUID" || tag === "LABEL"))
    throw refusal(
      first,
      `, by which its ${tag} is found; offset= must lie beyond a swap header or a small file system`,
    );
  if (first !== undefined) throw refusal(first, "; if that may go, run wipefs on it");
  const second = signatureIn(probeValues(file, { offset: start }));
  if (second !== undefined)
    throw refusal(second, ` at byte ${start}, where the data begins; if that may go, write zeros over it`);
}

/** Makes swap space or a file system, unless one of that type is there already. */
export function formatIfBlank(path: string, type: string): void {
  const device = deviceOfNode(path);
  // udev probes a disk only while it can take this lock, so it never sees half a file system.
  using disk = open(device === undefined ? path : deviceNode(wholeDisk(device)), O_RDONLY);
  lock(disk, LOCK_EX);
  using file = open(path, O_RDONLY);
  const found = signatureIn(probeValues(file));
  if (found === type) return;
  if (found !== undefined) throw new Failure(`Cannot format ${path} as ${type}: it holds a signature (${found})`);
  const program = type === "swap" ? "mkswap" : `mkfs.${type}`;
  const quiet = /^(ext\d|btrfs|xfs)$/.test(type) ? ["-q"] : [];
  using nothing = open("/dev/null", O_RDONLY);
  const { status, signal } = spawn([program, ...quiet, path], { stdin: nothing, stdout: STDERR }).wait();
  if (status !== 0)
    throw new Failure(
      `Cannot format ${path}: ${program} ended with ${signal ? `signal ${signal}` : `status ${status}`}`,
    );
}
