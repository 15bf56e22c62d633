// A key file or header on another device, written PATH:DEVICE or DEVICE:/PATH. It is mounted while it is needed.

import { probeValues } from "../../native/blkid/probe.ts";
import { Failure } from "../../native/failure.ts";
import { F_OK, O_RDONLY } from "../../native/libc/abi.ts";
import { MS_NODEV, MS_NOEXEC, MS_NOSUID, MS_RDONLY } from "../../native/libc/files/mounting.abi.ts";
import { detachMount, mount } from "../../native/libc/files/mounting.ts";
import {
  canAccess,
  fstat,
  isSameDevice,
  makeDirectory,
  open,
  randomBytes,
  removeDirectory,
} from "../../native/libc/mod.ts";
import { type WaitOptions, waitForDevice } from "../block/lookup.ts";
import { readMounts } from "../fs/mounts.ts";
import { joinPath } from "../fs/path.ts";
import { splitDeviceSuffix } from "./option-values.ts";

export interface BorrowOptions extends WaitOptions {
  writable: boolean;
  /** Takes on the unmounting. */
  cleanUp: DisposableStack;
}

/** A path to the file at `location`. */
export function borrowFile(location: string, { writable, cleanUp, ...waiting }: BorrowOptions): string {
  const { path, device, timeout = waiting.timeout } = splitDeviceSuffix(location);
  if (device === undefined) return path;
  using node = open(waitForDevice(device, { ...waiting, timeout }), O_RDONLY);
  const status = fstat(node);
  if (status.type !== "block") throw new Failure(`Cannot read ${path} from ${node.path}: it is not a block device`);
  const below = (top: string): string => {
    if (canAccess(joinPath(top, path), F_OK)) return joinPath(top, path);
    throw new Failure(`Cannot read ${path} from ${device}: it has no such file`);
  };
  // The kernel refuses a second mount whose read-only flag differs.
  const mounted = readMounts().findLast((entry) => entry.root === "/" && isSameDevice(entry.device, status.node));
  if (mounted !== undefined) return below(mounted.mountPoint);

  const values = probeValues(node, { partitions: false });
  const type = values.get("USAGE") === "filesystem" ? values.get("TYPE") : undefined;
  if (type === undefined) throw new Failure(`Cannot read ${path} from ${node.path}: it holds no file system`);
  const directory = `/run/sdbox-cryptsetup-${randomBytes(8).toString("hex")}`;
  makeDirectory(directory, { mode: 0o700 });
  cleanUp.defer(() => removeDirectory(directory));
  mount(node.path, directory, { type, flags: MS_NOSUID | MS_NODEV | MS_NOEXEC | (writable ? 0 : MS_RDONLY) });
  cleanUp.defer(() => detachMount(directory));
  return below(directory);
}
