// Undoes what an earlier command has mounted or attached.

import { Failure } from "../../native/failure.ts";
import { ENOENT, O_RDONLY } from "../../native/libc/abi.ts";
import { loopBacking } from "../../native/libc/devices/disk-queries.ts";
import { clearLoop } from "../../native/libc/devices/loop.ts";
import { unmount } from "../../native/libc/files/mounting.ts";
import { ignoring, isSameDevice, listDirectory, stat } from "../../native/libc/mod.ts";
import { deviceNode, deviceOfNode, lowerDevices, wholeDisk } from "../block/device.ts";
import { type Mount, readMounts } from "../fs/mounts.ts";
import { baseName, joinPath } from "../fs/path.ts";
import { backingFileOf, openBlockDevice, releaseWaiter } from "./loop.ts";
import { TOP_IN_MEMORY } from "./mount.ts";

/** The names of the loop devices at the bottom of a mount. */
function loopsBelow({ device, source }: Mount): string[] {
  // btrfs gives its mounts device numbers of its own.
  const top =
    device.major !== 0
      ? device
      : source.startsWith("/dev/")
        ? ignoring([ENOENT], () => deviceOfNode(source))
        : undefined;
  const devices = top === undefined ? [] : [top];
  for (const upper of devices) devices.push(...lowerDevices(upper));
  return devices
    .map((found) => baseName(deviceNode(wholeDisk(found))))
    .filter((name) => backingFileOf(name) !== undefined);
}

/** Children before their parent, and the later of two siblings first. */
function insideOut(top: Mount, mounts: readonly Mount[]): Mount[] {
  const children = mounts.filter((mount) => mount.parentId === top.id && mount !== top).reverse();
  return [...children.flatMap((child) => insideOut(child, mounts)), top];
}

/** `path` is absolute and without links. A mount that is in use is an error, and stays. */
export function unmountImage(path: string): void {
  const mounts = readMounts();
  const stack = mounts.filter(({ mountPoint }) => mountPoint === path);
  const top = stack.find(({ id }) => !stack.some((other) => other.parentId === id && other.id !== id));
  if (top === undefined) throw new Failure(`Cannot unmount ${path}: it is not a mount point`);
  const tree = insideOut(top, mounts);
  const system = tree.filter((mount) => mount === top || mount.mountPoint === joinPath(path, "usr"));
  const below = top.source === TOP_IN_MEMORY ? stack.find(({ id }) => id === top.parentId) : undefined;
  // A top in memory hides the read-only root whose entries it shows.
  const hidden =
    below !== undefined && tree.some(({ device }) => isSameDevice(device, below.device)) ? below : undefined;
  const loops = new Set([...system, ...(hidden ? [hidden] : [])].flatMap(loopsBelow));
  if (loops.size === 0) throw new Failure(`Cannot unmount ${path}: what is mounted there is not on a loop device`);
  const waiters = [...loops].map(releaseWaiter);
  for (const { mountPoint } of hidden === undefined ? tree : insideOut(hidden, mounts)) unmount(mountPoint);
  for (const wait of waiters) wait();
}

function loopOfFile(path: string): string | undefined {
  const { device, inode } = stat(path);
  const inUse = listDirectory("/sys/block").filter(({ name }) => backingFileOf(name) !== undefined);
  return inUse.find(({ name }) => {
    using loop = ignoring([ENOENT], () => openBlockDevice(name, O_RDONLY));
    const backing = loop && loopBacking(loop);
    return backing?.inode === inode && isSameDevice(backing.device, device);
  })?.name;
}

/** `path` is a loop device, or the image behind one. A device that is in use goes when its last user does. */
export function detachImage(path: string): void {
  const device = deviceOfNode(path);
  const name = device === undefined ? loopOfFile(path) : baseName(deviceNode(device));
  if (name === undefined || backingFileOf(name) === undefined)
    throw new Failure(`Cannot detach ${path}: it is neither a loop device in use nor the file behind one`);
  const wait = releaseWaiter(name);
  {
    using loop = openBlockDevice(name, O_RDONLY);
    clearLoop(loop);
  }
  wait();
}
