// Mounts one partition of an image.

import { Failure } from "../../native/failure.ts";
import { EINVAL, ENODEV } from "../../native/libc/abi.ts";
import { MS_NOSYMFOLLOW } from "../../native/libc/devices/loop.abi.ts";
import { MS_NODEV, MS_NOEXEC, MS_NOSUID, MS_RDONLY } from "../../native/libc/files/mounting.abi.ts";
import { mount } from "../../native/libc/files/mounting.ts";
import { type Descriptor, getEnv, readAt, SystemError } from "../../native/libc/mod.ts";
import { formatBytes } from "../text/size.ts";
import { ALWAYS_READ_ONLY } from "./dissect.ts";
import type { LoopDevice } from "./loop.ts";
import type { Image } from "./open.ts";
import { refusal, sizeOf, type Volume } from "./partitions.ts";
import { type Contents, leavingOut, openContents, type ProtectionOptions } from "./protection.ts";
import { checkFileSystem, growToFit } from "./upkeep.ts";

/** Kernel drivers for other types are less hardened against hostile images. */
const MOUNTABLE = "ext4:btrfs:xfs:vfat:erofs:squashfs:f2fs";

/** Even read-only, these replay their log unless told not to, and fail if the device cannot be written. */
const NO_REPLAY: Readonly<Record<string, string>> = {
  ext4: "norecovery",
  f2fs: "norecovery",
  xfs: "norecovery",
  btrfs: "rescue=nologreplay",
};

export interface VolumeOptions extends ProtectionOptions {
  /** Other programs will use the mounts, so set-user-ID bits count, except where anybody may write. */
  isForPrograms?: boolean | undefined;
  runsFsck?: boolean | undefined;
  grows?: boolean | undefined;
  discards?: boolean | undefined;
}

function flagsFor({ role }: Volume, { isForPrograms }: VolumeOptions): number {
  if (!isForPrograms) return MS_NOSUID;
  return role === "esp" || role === "xbootldr"
    ? MS_NOSUID | MS_NOEXEC | MS_NOSYMFOLLOW
    : role === "tmp"
      ? MS_NOSUID
      : 0;
}

const EXT4_SUPERBLOCK = { at: 1024, blocksCountLow: 0x4, logBlockSize: 0x18, blocksCountHigh: 0x150 };

function ext4Size(device: Descriptor): number {
  const { at, blocksCountLow, logBlockSize, blocksCountHigh } = EXT4_SUPERBLOCK;
  const block = Buffer.alloc(1024);
  readAt(device, block, at);
  const count = block.readUInt32LE(blocksCountHigh) * 2 ** 32 + block.readUInt32LE(blocksCountLow);
  return count * 1024 * 2 ** block.readUInt32LE(logBlockSize);
}

/** The kernel tells mount(2)'s caller no more than an errno. */
function likelyCause(errno: number, { device, type, checkedAgainst }: Contents): string | undefined {
  if (errno === ENODEV) return `this kernel lacks ${type}`;
  if (checkedAgainst !== undefined) return `it is damaged, or does not match the root hash from ${checkedAgainst}`;
  if (errno !== EINVAL) return undefined;
  const [needed, size] = [type === "ext4" ? ext4Size(device) : 0, sizeOf(device)];
  if (needed > size) return `it has been cut short to ${formatBytes(size)} of its ${formatBytes(needed)}`;
  return "it is damaged, cut short, or too new for this kernel; the kernel's log says which";
}

/** Returns whether the mount is read-only. */
export function mountVolume(
  image: Image,
  volume: Volume,
  options: VolumeOptions & { loop: LoopDevice; target: string },
): boolean {
  const { target, notice } = options;
  using contents = openContents(image, volume, { ...options, isReadOnly: image.isReadOnly || volume.isReadOnly });
  const { device, type = "no file system" } = contents;
  if (contents.type === undefined && contents.checkedAgainst !== undefined)
    throw refusal(
      image.file,
      `${volume.name} holds no file system, or does not match the root hash from ${contents.checkedAgainst}`,
    );
  const mountable = (getEnv("SYSTEMD_DISSECT_FILE_SYSTEMS") ?? MOUNTABLE).split(":");
  if (!mountable.includes(type))
    throw refusal(
      image.file,
      `${volume.name} holds ${type}, and only ${mountable.join(", ")} are mounted${leavingOut(volume)}`,
    );
  const isReadOnly = image.isReadOnly || volume.isReadOnly || ALWAYS_READ_ONLY.includes(type);
  const words = [
    isReadOnly && NO_REPLAY[type],
    type === "xfs" && "nouuid",
    type === "vfat" && "umask=0077",
    options.discards && !ALWAYS_READ_ONLY.includes(type) && "discard",
  ];
  const action = `mount the ${type} file system of the ${volume.role} partition of`;
  try {
    if (options.runsFsck && !isReadOnly) checkFileSystem(device, type);
    const flags = MS_NODEV | flagsFor(volume, options) | (isReadOnly ? MS_RDONLY : 0);
    mount(device.path, target, { type, flags, options: words.filter(Boolean).join(",") });
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    if (!(error instanceof SystemError)) throw new Failure(`Cannot ${action} ${image.file.path}: ${error.message}`);
    const failure = new SystemError(error.errno, action, image.file.path);
    const cause = likelyCause(error.errno, contents);
    if (cause !== undefined) failure.message += `: ${cause}`;
    throw failure;
  }
  try {
    if (options.grows && volume.grows && !isReadOnly) growToFit(target, { device, type });
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    notice(error.message);
  }
  return isReadOnly;
}
