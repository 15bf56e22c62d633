// Mounts an image's partitions as one tree. Its loop device and mappings last as long as the mounts do, and no longer.

import { EEXIST, ENOENT, EPERM, F_OK, O_CREAT, O_DIRECTORY, O_PATH, O_RDONLY } from "../../native/libc/abi.ts";
import { MS_BIND, MS_REC, MS_REMOUNT } from "../../native/libc/devices/loop.abi.ts";
import { makeMountsPrivate } from "../../native/libc/devices/loop.ts";
import { MS_RDONLY } from "../../native/libc/files/mounting.abi.ts";
import { detachMount, mount } from "../../native/libc/files/mounting.ts";
import {
  canAccess,
  ignoring,
  listDirectory,
  makeDirectory,
  makeSymlink,
  open,
  procPath,
  readLink,
  SystemError,
  stat,
} from "../../native/libc/mod.ts";
import { joinPath } from "../fs/path.ts";
import { realPath, resolvePath } from "../fs/resolve.ts";
import { LoopDevice, releaseWaiter } from "./loop.ts";
import { mountVolume, type VolumeOptions } from "./mount-volume.ts";
import type { Image } from "./open.ts";
import { refusal, type Volume } from "./partitions.ts";
import { MOUNTED_ROLES, type Role, SYSTEM_ROLES } from "./types.ts";

/** Stays empty for every other process. */
const STAGE = "/run/sdbox/image";

/** The source of the tmpfs that stands in for a top directory. */
export const TOP_IN_MEMORY = "sdbox-image";

export interface MountOptions extends VolumeOptions {
  /** The partitions that are needed, if the image has them. */
  wanted: readonly Role[];
  /** What the loop device gives as the name of its file. */
  reference?: string | undefined;
}

export interface MountedImage {
  root: string;
  /** Such as "loop0". */
  device: string;
  /** The partitions' table entries, by mount point. */
  entries: Map<string, { scheme: string; type: string; uuid: string }>;
  /** Returns once the loop device is free, if nothing else uses the mounts. */
  unmount(): void;
}

const mountMemory = (target: string): void =>
  mount(TOP_IN_MEMORY, target, { type: "tmpfs", flags: 0, options: "mode=0755" });

/** Rebuilds the top directory of a read-only root in memory, so that it can take the mount points that it lacks. */
function makeTopWritable(root: string, onMounted: () => void): void {
  using original = open(root, O_PATH | O_DIRECTORY);
  mountMemory(root);
  onMounted();
  for (const { name } of listDirectory(".", { at: original })) {
    const [from, to] = [`${procPath(original)}/${name}`, `${root}/${name}`];
    const { type } = stat(from, { follow: false });
    if (type === "symlink") makeSymlink(readLink(from), to);
    else if (type === "directory") makeDirectory(to);
    else open(to, O_RDONLY | O_CREAT).close();
    if (type !== "symlink") mount(from, to, { type: "", flags: MS_BIND | MS_REC });
  }
}

const exists = (path: string, root: string): string | undefined => ignoring([ENOENT], () => realPath(path, { root }));

function mountPointOf(role: Role, { volumes, root }: { volumes: readonly Volume[]; root: string }): string {
  if (role !== "esp") return { root: "/", xbootldr: "/boot", tmp: "/var/tmp" }[role as string] ?? `/${role}`;
  const boot = volumes.some((volume) => volume.role === "xbootldr") ? undefined : exists("/boot", root);
  return boot !== undefined && listDirectory(root + boot).length === 0 ? "/boot" : "/efi";
}

export function attachImage(
  image: Image,
  { reference, persists = false }: { reference?: string | undefined; persists?: boolean },
): LoopDevice {
  const { file, sectorSize, isReadOnly, scheme } = image;
  return LoopDevice.attach({
    file,
    sectorSize,
    isReadOnly,
    hasPartitions: scheme !== undefined,
    persists,
    reference: reference ?? file.path,
  });
}

/** `root` is an absolute path without links. After a failure, nothing stays mounted. */
export function mountImage(image: Image, root: string, options: MountOptions): MountedImage {
  if (!SYSTEM_ROLES.some((role) => image.volumes.has(role)))
    throw refusal(image.file, "it has no root or usr partition that may be used");
  const volumes = MOUNTED_ROLES.filter((role) => options.wanted.includes(role)).flatMap(
    (role) => image.volumes.get(role) ?? [],
  );
  using undo = new DisposableStack();
  using loop = attachImage(image, options);
  undo.defer(releaseWaiter(loop.name));
  for (const { partition } of image.volumes.values()) loop.add(partition);
  const undoMount = (): void => undo.defer(() => detachMount(root));

  let top: "image" | "read-only image" | "memory" = "image";
  if (volumes[0]?.role !== "root") {
    mountMemory(root);
    undoMount();
    top = "memory";
  }
  const entries: MountedImage["entries"] = new Map();
  for (const volume of volumes) {
    const wanted = mountPointOf(volume.role, { volumes, root });
    if (top === "read-only image" && exists(wanted, root) === undefined) {
      makeTopWritable(root, undoMount);
      top = "memory";
    }
    using place = resolvePath(wanted, { root, createDirectories: 0o755 });
    const target = joinPath(root, place.path);
    const isReadOnly = mountVolume(image, volume, { ...options, loop, target });
    if (volume.role === "root") {
      undoMount();
      if (isReadOnly) top = "read-only image";
    }
    const { type, uuid = "" } = volume.partition ?? {};
    if (type !== undefined) entries.set(target, { scheme: image.scheme as string, type, uuid });
  }
  // A write that would only reach memory must fail, not seem to work.
  if (top === "memory") mount("", root, { type: "", flags: MS_REMOUNT | MS_BIND | MS_RDONLY });
  const kept = undo.move();
  return { root, device: loop.name, entries, unmount: () => kept.dispose() };
}

/**
 * A directory to mount on, in a mount namespace of this process's own. The kernel undoes the mounts when the process
 * and its children have ended, by whatever means.
 */
export function privateMountPoint({ mode }: { mode: number }): string {
  try {
    makeMountsPrivate();
  } catch (error) {
    if (error instanceof SystemError && error.errno === EPERM)
      error.message += "; an image needs root, with CAP_SYS_ADMIN";
    throw error;
  }
  resolvePath(STAGE, { createDirectories: 0o755 }).file.close();
  // A child of `systemd-dissect --with` must go on seeing its parent's image.
  if (!canAccess(`${STAGE}/root`, F_OK))
    mount("tmpfs", STAGE, { type: "tmpfs", flags: 0, options: `mode=${mode.toString(8)}` });
  for (let count = 1; ; count++) {
    const path = `${STAGE}/root${count === 1 ? "" : count}`;
    if (ignoring([EEXIST], () => makeDirectory(path) ?? true)) return path;
  }
}
