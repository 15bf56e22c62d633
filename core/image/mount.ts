// Mounts a disk image where only this process sees it. The kernel unmounts it and frees the loop devices when the
// process ends, by whatever means, so there is nothing to clean up.

import { Failure } from "../../native/failure.ts";
import {
  EAGAIN,
  EBUSY,
  EEXIST,
  ENODEV,
  ENOENT,
  LOCK_EX,
  LOCK_NB,
  LOCK_SH,
  O_CREAT,
  O_NONBLOCK,
  O_RDONLY,
  O_RDWR,
} from "../../native/libc/abi.ts";
import { MS_BIND, MS_REC, MS_REMOUNT } from "../../native/libc/loop.abi.ts";
import { configureLoop, freeLoopNumber, makeMountsPrivate } from "../../native/libc/loop.ts";
import {
  type Descriptor,
  hasErrno,
  ignoring,
  listDirectory,
  lock,
  makeDirectory,
  makeSymlink,
  open,
  readLink,
  SystemError,
  stat,
} from "../../native/libc/mod.ts";
import { MS_NODEV, MS_NOSUID, MS_RDONLY } from "../../native/libc/mounting.abi.ts";
import { mount } from "../../native/libc/mounting.ts";
import { makeNode } from "../../native/libc/nodes.ts";
import { joinPath } from "../fs/path.ts";
import { readString } from "../fs/read.ts";
import { realPath, resolvePath } from "../fs/resolve.ts";
import { dissectImage, type Volume } from "./dissect.ts";
import type { ImagePolicy } from "./policy.ts";
import { FLAG_READ_ONLY, type Role } from "./types.ts";

/** Stays empty for every other process. */
const STAGE = "/run/sdbox/image";
const ROOT = `${STAGE}/root`;
const MOST_LOOP_RACES = 64;

/** Even read-only, these replay their log unless told not to, and fail if the device cannot be written. */
const NO_REPLAY: Readonly<Record<string, string>> = {
  ext4: "norecovery",
  xfs: "norecovery",
  btrfs: "rescue=nologreplay",
};
const ALWAYS_READ_ONLY = ["erofs", "squashfs"];
const MOUNT_ORDER: readonly Role[] = ["root", "usr", "home", "srv", "var", "tmp", "xbootldr", "esp"];

export interface ImageRequest {
  policy: ImagePolicy;
  /** The partitions that the tool needs, if the image has them. */
  wanted: readonly Role[];
  isReadOnly: boolean;
}

export interface MountedImage {
  root: string;
  /** The partitions' table entries, by mount point. */
  entries: Map<string, NonNullable<Volume["entry"]>>;
}

/** A container's /dev does not gain nodes for new loop devices. */
function openLoop(number: number, stage: Descriptor): Descriptor {
  const name = `loop${number}`;
  const existing = ignoring([ENOENT], () => open(`/dev/${name}`, O_RDWR));
  if (existing !== undefined) return existing;
  const [major = 0, minor = 0] = readString(`/sys/block/${name}/dev`).split(":").map(Number);
  ignoring([EEXIST], () => makeNode(name, { at: stage, type: "block", mode: 0o600, device: { major, minor } }));
  return open(name, O_RDWR, { at: stage });
}

function attach(file: Descriptor, volume: Volume, isReadOnly: boolean): Descriptor {
  using stage = open(STAGE, O_RDONLY);
  for (let tries = 1; ; tries++) {
    const device = openLoop(freeLoopNumber(), stage);
    try {
      configureLoop(device, { ...volume, file, isReadOnly });
      return device;
    } catch (error) {
      device.close();
      if (!hasErrno(error, EBUSY) || tries === MOST_LOOP_RACES) throw error;
    }
  }
}

function mountVolume(
  file: Descriptor,
  volume: Volume,
  { target, isReadOnly }: { target: string; isReadOnly: boolean },
): void {
  const type = volume.type as string;
  const options = [
    ...(isReadOnly ? [NO_REPLAY[type]] : []),
    type === "xfs" && "nouuid",
    type === "vfat" && "umask=0077",
  ]
    .filter(Boolean)
    .join(",");
  using device = attach(file, volume, isReadOnly);
  try {
    mount(device.path, target, { type, flags: MS_NODEV | MS_NOSUID | (isReadOnly ? MS_RDONLY : 0), options });
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    const failure = new SystemError(
      error.errno,
      `mount the ${type} file system of the ${volume.role} partition of`,
      file.path,
    );
    if (error.errno === ENODEV) failure.message += `: this kernel lacks ${type}`;
    throw failure;
  }
}

/** Rebuilds the top directory of a read-only root in memory, so that it can take the mount points that it lacks. */
function makeTopWritable(): void {
  const original = `${STAGE}/original`;
  makeDirectory(original);
  mount(ROOT, original, { type: "", flags: MS_BIND | MS_REC });
  mount("tmpfs", ROOT, { type: "tmpfs", flags: 0, options: "mode=0755" });
  for (const { name } of listDirectory(original)) {
    const [from, to] = [`${original}/${name}`, `${ROOT}/${name}`];
    const { type } = stat(from, { follow: false });
    if (type === "symlink") makeSymlink(readLink(from), to);
    else if (type === "directory") makeDirectory(to);
    else open(to, O_RDONLY | O_CREAT).close();
    if (type !== "symlink") mount(from, to, { type: "", flags: MS_BIND | MS_REC });
  }
}

function mountPointOf(role: Role, volumes: readonly Volume[]): string {
  if (role !== "esp") return role === "xbootldr" ? "/boot" : role === "tmp" ? "/var/tmp" : `/${role}`;
  const isBootFree = !volumes.some((volume) => volume.role === "xbootldr");
  const boot = isBootFree ? ignoring([ENOENT], () => realPath("/boot", { root: ROOT })) : undefined;
  return boot !== undefined && listDirectory(ROOT + boot).length === 0 ? "/boot" : "/efi";
}

/** The lock lives as long as the loop devices do, since they hold the same open file. */
function openLocked(path: string, isReadOnly: boolean): Descriptor {
  const file = open(path, (isReadOnly ? O_RDONLY : O_RDWR) | O_NONBLOCK);
  try {
    lock(file, (isReadOnly ? LOCK_SH : LOCK_EX) | LOCK_NB);
  } catch (error) {
    if (!hasErrno(error, EAGAIN)) throw error;
    throw new Failure(`Cannot use ${path}: another program has it locked`);
  }
  return file;
}

export function mountImage(path: string, request: ImageRequest): MountedImage {
  using file = openLocked(path, request.isReadOnly);
  const volumes = dissectImage(file, request).sort((a, b) => MOUNT_ORDER.indexOf(a.role) - MOUNT_ORDER.indexOf(b.role));
  const isReadOnly = ({ flags, type = "" }: Volume): boolean =>
    request.isReadOnly || (flags & FLAG_READ_ONLY) !== 0n || ALWAYS_READ_ONLY.includes(type);
  makeMountsPrivate();
  resolvePath(STAGE, { createDirectories: 0o755 }).file.close();
  mount("tmpfs", STAGE, { type: "tmpfs", flags: 0, options: "mode=0700" });
  makeDirectory(ROOT);

  const [first] = volumes;
  let top: "image" | "read-only image" | "memory" =
    first?.role !== "root" ? "memory" : isReadOnly(first) ? "read-only image" : "image";
  if (top === "memory") mount("tmpfs", ROOT, { type: "tmpfs", flags: 0, options: "mode=0755" });
  const entries: MountedImage["entries"] = new Map();
  for (const volume of volumes) {
    const wanted = volume.role === "root" ? "/" : mountPointOf(volume.role, volumes);
    if (top === "read-only image" && ignoring([ENOENT], () => realPath(wanted, { root: ROOT })) === undefined) {
      makeTopWritable();
      top = "memory";
    }
    using target = resolvePath(wanted, { root: ROOT, createDirectories: 0o755 });
    mountVolume(file, volume, { target: ROOT + target.path, isReadOnly: isReadOnly(volume) });
    if (volume.entry !== undefined) entries.set(joinPath(ROOT, target.path), volume.entry);
  }
  // A write that would only reach memory must fail, not seem to work.
  if (top === "memory") mount("", ROOT, { type: "", flags: MS_REMOUNT | MS_BIND | MS_RDONLY });
  return { root: ROOT, entries };
}
