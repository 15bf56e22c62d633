// The conditions on a path. All but PathIsSymbolicLink= follow links.

import { ENOENT, ENOTDIR, F_OK, O_DIRECTORY, O_PATH } from "../../native/libc/abi.ts";
import { ST_RDONLY } from "../../native/libc/identity/abi.ts";
import {
  canAccess,
  type DeviceNumber,
  type FileStatus,
  fileSystemStatus,
  hasErrno,
  listDirectory,
  open,
  SystemError,
  stat,
} from "../../native/libc/mod.ts";
import { blockAttribute, lowerDevices } from "../block/device.ts";
import { fileSystemDevices } from "../block/stack.ts";
import { readEnvFile } from "../fs/env-file.ts";
import { isMountRoot } from "../fs/mounts.ts";
import { joinPath, parentPath } from "../fs/path.ts";
import { resolvePath } from "../fs/resolve.ts";
import { isInInitrd } from "../system/kernel-cmdline.ts";
import { parseBigInteger } from "../text/integer.ts";
import { expandGlob } from "../tmpfiles/paths/glob.ts";
import { kernelSwitch } from "./command-line.ts";

/** Hidden files, and what editors, package managers and file systems leave lying about. */
const CLUTTER =
  /^\.|^(lost\+found|aquota\.(user|group))$|~$|\.(ignore|rpm(new|save|orig)|dpkg-(old|new|tmp|dist|bak|backup|remove)|ucf-(new|old|dist)|swp|bak|old|new)$/;

/** What `look` finds; if the system refuses it, what `otherwise` makes of that. */
function attempt<T>(look: () => T, otherwise: (error: SystemError) => T): T {
  try {
    return look();
  } catch (error) {
    if (error instanceof SystemError) return otherwise(error);
    throw error;
  }
}

const statusOf = (path: string, follow = true): FileStatus | undefined =>
  attempt<FileStatus | undefined>(
    () => stat(path, { follow }),
    () => undefined,
  );

const isFile = (path: string, test: (status: FileStatus) => boolean): boolean => {
  const status = statusOf(path);
  return status?.type === "file" && test(status);
};

function isReadOnly(path: string): boolean {
  using file = open(path, O_PATH);
  return (fileSystemStatus(file).flags & ST_RDONLY) !== 0;
}

function isMountPoint(path: string): boolean {
  using resolved = resolvePath(path);
  using parent = open(parentPath(resolved.path), O_PATH | O_DIRECTORY);
  return isMountRoot(resolved.file, parent) === true;
}

function areEncrypted(devices: readonly DeviceNumber[]): boolean {
  const isEncrypted = (device: DeviceNumber): boolean =>
    /^CRYPT-(?!VERITY|INTEGRITY)/.test(blockAttribute(device, "dm/uuid") ?? "") || areEncrypted(lowerDevices(device));
  return devices.length > 0 && devices.every(isEncrypted);
}

function isOnEncryptedDevice(path: string): boolean {
  using file = open(path, O_PATH);
  return areEncrypted(fileSystemDevices(file));
}

/** Whether /usr has changed since `directory` was last brought up to date with it. In doubt it has. */
function needsUpdate(directory: string): boolean {
  const forced = kernelSwitch("systemd.condition-needs-update");
  if (forced !== undefined) return forced;
  if (isInInitrd() || attempt(() => isReadOnly(directory), no)) return false;
  const stampPath = joinPath(directory, ".updated");
  const [usr, stamp] = [statusOf("/usr/")?.modified, statusOf(stampPath, false)?.modified];
  if (usr === undefined || stamp === undefined) return true;
  if (usr.seconds !== stamp.seconds) return usr.seconds > stamp.seconds;
  if (usr.nanoseconds === 0 || stamp.nanoseconds > 0) return usr.nanoseconds > stamp.nanoseconds;
  // The stamp's file system may keep whole seconds only, so the exact time is also written inside.
  const written = attempt(
    () => parseBigInteger(readEnvFile(stampPath)?.get("TIMESTAMP_NSEC") ?? ""),
    () => undefined,
  );
  return written === undefined || BigInt(usr.seconds) * 10n ** 9n + BigInt(usr.nanoseconds) > written;
}

const no = (): boolean => false;
const unlessMissing = (error: SystemError): boolean => !hasErrno(error, ENOENT);

export const PATH_TESTS: Readonly<Record<string, (path: string) => boolean>> = {
  PathExists: (path) => canAccess(path, F_OK),
  PathExistsGlob: (pattern) => attempt(() => expandGlob(pattern, {}).some(({ names }) => names.length > 0), no),
  PathIsDirectory: (path) => statusOf(path)?.type === "directory",
  PathIsSymbolicLink: (path) => statusOf(path, false)?.type === "symlink",
  PathIsSocket: (path) => statusOf(path)?.type === "socket",
  PathIsMountPoint: (path) => attempt(() => isMountPoint(path), no),
  PathIsReadWrite: (path) => attempt(() => !isReadOnly(path), unlessMissing),
  PathIsEncrypted: (path) => attempt(() => isOnEncryptedDevice(path), no),
  DirectoryNotEmpty: (path) =>
    attempt(
      () => listDirectory(path).some(({ name }) => !CLUTTER.test(name)),
      (error) => !hasErrno(error, ENOENT, ENOTDIR),
    ),
  FileNotEmpty: (path) => isFile(path, ({ size }) => size > 0),
  FileIsExecutable: (path) => isFile(path, ({ mode }) => (mode & 0o111) !== 0),
  NeedsUpdate: needsUpdate,
};
