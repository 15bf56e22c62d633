// Finds the partitions of a disk image, and decides which to use. It only reads the file, so the kernel needs
// no support for partition tables, and nothing waits for udev.

import { type Partition, probeValues, readPartitionTable } from "../../native/blkid/probe.ts";
import { Failure } from "../../native/failure.ts";
import { type Descriptor, fstat, readAt } from "../../native/libc/mod.ts";
import { packingOf } from "../fs/packing.ts";
import { compareVersions } from "../text/version.ts";
import { type ImagePolicy, type Permission, permissionsFor } from "./policy.ts";
import {
  FLAG_GROW,
  FLAG_NO_AUTO,
  FLAG_NO_BLOCK_IO,
  FLAG_READ_ONLY,
  meaningOf,
  NATIVE_ARCHITECTURE,
  ROLES,
  type Role,
} from "./types.ts";

/** Kernel drivers for other types are less hardened against hostile images. */
const MOUNTABLE = ["ext4", "btrfs", "xfs", "vfat", "erofs", "squashfs"];
const SECTOR_SIZES = [512, 1024, 2048, 4096];
const GPT_MAGIC = "EFI PART";
const VIRTUAL_DISKS = { qcow2: "QFI\xfb", VMDK: "KDMV", VHDX: "vhdxfile" };
const MBR_ROLES: Readonly<Record<string, Role | "linux-generic">> = { "0x83": "linux-generic", "0xea": "xbootldr" };

export interface Volume {
  role: Role;
  /** In messages: "partition 2 (root)". */
  name: string;
  offset: number;
  /** 0 for the whole image. */
  size: number;
  sectorSize: number;
  flags: bigint;
  /** The file system, or what else libblkid calls the contents. */
  type: string | undefined;
  /** Undefined for a bare file system. */
  entry?: { scheme: string; type: string; uuid: string };
}

function holdsAt(image: Descriptor, position: number, magic: string): boolean {
  const found = Buffer.alloc(magic.length);
  return readAt(image, found, position) === found.length && found.toString("latin1") === magic;
}

function gptSectorSize(image: Descriptor): number {
  return SECTOR_SIZES.find((size) => holdsAt(image, size, GPT_MAGIC)) ?? 512;
}

function whyUnreadable(image: Descriptor, sectorSize: number): string {
  if (holdsAt(image, sectorSize, GPT_MAGIC)) return "its GPT is damaged, or the image has been cut short";
  const start = Buffer.alloc(6);
  readAt(image, start, 0);
  const format = packingOf(start) ?? Object.entries(VIRTUAL_DISKS).find(([, magic]) => holdsAt(image, 0, magic))?.[0];
  if (format !== undefined) return `its format is ${format}; convert it to a raw image first`;
  return "it holds neither a partition table nor a file system";
}

function candidates(partitions: readonly Partition[], isGpt: boolean) {
  const known = partitions.flatMap((partition) => {
    const { type, flags, label } = partition;
    const meaning = isGpt ? meaningOf(type) : MBR_ROLES[type] && { role: MBR_ROLES[type], architecture: undefined };
    const isHidden =
      isGpt && ((flags & (meaning?.role === "esp" ? FLAG_NO_BLOCK_IO : FLAG_NO_AUTO)) !== 0n || label === "_empty");
    return meaning === undefined || isHidden ? [] : [{ ...partition, ...meaning, flags: isGpt ? flags : 0n }];
  });
  const architectures = known
    .filter(({ role }) => role === "root" || role === "usr")
    .map(({ architecture }) => architecture);
  const chosen = architectures.includes(NATIVE_ARCHITECTURE) ? NATIVE_ARCHITECTURE : architectures[0];
  const generic = known.filter(({ role }) => role === "linux-generic");
  // A lone Linux partition can only be the root.
  if (chosen === undefined && generic.length === 1)
    return known.map((found) => (found === generic[0] ? { ...found, role: "root" } : found));
  return known.filter(({ architecture }) => architecture === undefined || architecture === chosen);
}

function findVolumes(image: Descriptor): Map<Role, Volume> {
  const { type: fileType } = fstat(image);
  if (fileType !== "file" && fileType !== "block") {
    const hint = fileType === "directory" ? "; a directory goes with --root" : "";
    throw new Failure(`Cannot use ${image.path}: it is neither a regular file nor a block device${hint}`);
  }
  const sectorSize = gptSectorSize(image);
  const whole = probeValues(image, { sectorSize });
  if (whole.has("TYPE") && whole.get("PTTYPE") !== "gpt") {
    return new Map([
      ["root", { role: "root", name: "it", offset: 0, size: 0, sectorSize, flags: 0n, type: whole.get("TYPE") }],
    ]);
  }
  const table = readPartitionTable(image, { sectorSize });
  if (table === undefined) throw new Failure(`Cannot use ${image.path}: ${whyUnreadable(image, sectorSize)}`);
  const found = candidates(table.partitions, table.type === "gpt");
  const volumes = new Map<Role, Volume>();
  for (const role of ROLES) {
    const rivals = found.filter((partition) => partition.role === role);
    // The labels of A/B partitions carry versions.
    const [best] = /^(root|usr)/.test(role)
      ? rivals.toSorted((a, b) => compareVersions(b.label ?? "", a.label ?? ""))
      : rivals;
    if (best === undefined) continue;
    const { number, offset, size, flags } = best;
    const type = probeValues(image, { offset, size, partitions: false }).get("TYPE");
    const entry = { scheme: table.type, type: best.type, uuid: best.uuid ?? "" };
    volumes.set(role, { role, name: `partition ${number} (${role})`, offset, size, sectorSize, flags, type, entry });
  }
  return volumes;
}

/** The ways in which a partition qualifies, the strongest first. */
function protectionsOf({ role, type }: Volume, volumes: ReadonlyMap<Role, Volume>): Permission[] {
  if (type === "crypto_LUKS") return ["encrypted"];
  if (!volumes.has(`${role}-verity` as Role)) return ["unprotected"];
  return [...(volumes.has(`${role}-verity-sig` as Role) ? ["signed" as const] : []), "verity", "unprotected"];
}

/** The partitions to mount, of the `wanted` roles. The policy is checked for every role. */
export function dissectImage(
  image: Descriptor,
  { policy, wanted }: { policy: ImagePolicy; wanted: readonly Role[] },
): Volume[] {
  const refusal = (reason: string): Failure => new Failure(`Cannot use ${image.path}: ${reason}`);
  const volumes = findVolumes(image);
  const usable = ROLES.flatMap((role) => {
    const [volume, allowed] = [volumes.get(role), permissionsFor(policy, role)];
    if (volume === undefined && !allowed.has("absent"))
      throw refusal(`the image policy demands the ${role} partition, and there is none`);
    if (volume === undefined) return [];
    const protections = protectionsOf(volume, volumes);
    if (!protections.some((protection) => allowed.has(protection))) {
      if (allowed.has("unused")) return [];
      throw refusal(`${volume.name} is ${protections[0]}, which the image policy forbids`);
    }
    const switches = [
      `read-only-${volume.flags & FLAG_READ_ONLY ? "on" : "off"}`,
      `growfs-${volume.flags & FLAG_GROW ? "on" : "off"}`,
    ] as const;
    const forbidden = switches.find((state) => !allowed.has(state));
    if (forbidden !== undefined) throw refusal(`${volume.name} has ${forbidden}, which the image policy forbids`);
    return [{ volume, protection: protections[0] }];
  });
  if (!usable.some(({ volume: { role } }) => role === "root" || role === "usr"))
    throw refusal("it has no root or usr partition that may be used");

  const chosen = usable.filter(({ volume }) => wanted.includes(volume.role));
  for (const {
    volume: { name, role, type },
    protection,
  } of chosen) {
    const hint = role === "root" ? "" : `; --image-policy=${role}=ignore:=open leaves it out`;
    if (protection === "encrypted")
      throw refusal(`${name} is encrypted with LUKS, which --image does not unlock${hint}`);
    if (protection !== "unprotected")
      throw refusal(`${name} is protected by dm-verity, which --image does not check${hint}`);
    if (type === undefined || !MOUNTABLE.includes(type))
      throw refusal(`${name} holds ${type ?? "no file system"}, and only ${MOUNTABLE.join(", ")} are mounted${hint}`);
  }
  return chosen.map(({ volume }) => volume);
}
