// Mappings in /dev/mapper, with or without udev.

import { CryptDevice } from "../../native/cryptsetup/device.ts";
import { bypassUdev } from "../../native/cryptsetup/library.ts";
import { removeMapping } from "../../native/cryptsetup/mapping.ts";
import { Failure } from "../../native/failure.ts";
import { ECONNREFUSED, ENOENT, F_OK, SOCK_NONBLOCK, SOCK_SEQPACKET } from "../../native/libc/abi.ts";
import { canAccess, hasErrno, SystemError } from "../../native/libc/mod.ts";
import { unixSocket } from "../../native/libc/network/socket.ts";
import { isFileName } from "../fs/path.ts";

const LONGEST_NAME = 127;
const NOTIFYING_RULES = ["/etc", "/run", "/usr/local/lib", "/usr/lib", "/lib"].map(
  (top) => `${top}/udev/rules.d/95-dm-notify.rules`,
);

export const mapperPath = (name: string): string => `/dev/mapper/${name}`;

export function checkVolumeName(name: string): void {
  if (isFileName(name) && name !== "control" && Buffer.byteLength(name) <= LONGEST_NAME) return;
  throw new Failure(`Cannot use '${name}' as a volume's name: it must be a file name of at most ${LONGEST_NAME} bytes`);
}

function isUdevListening(): boolean {
  try {
    unixSocket(SOCK_SEQPACKET | SOCK_NONBLOCK, { connectTo: "/run/udev/control" }).close();
    return true;
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    return !hasErrno(error, ECONNREFUSED, ENOENT);
  }
}

/**
 * Call this before anything touches device-mapper. Wherever udev's socket exists, libdevmapper waits for a udev rule
 * to answer: for ever, if the daemon has gone or the rule is not installed.
 */
export function prepareMapper(): void {
  if (!isUdevListening() || !NOTIFYING_RULES.some((path) => canAccess(path, F_OK))) bypassUdev();
}

/** Only an encrypted volume is removed, never another kind of mapping that has the name. */
export function detachVolume(name: string, { deferred = false } = {}): void {
  using device = CryptDevice.ofMapping(name);
  removeMapping(device, name, { deferred });
}
