// Requests to a running journald, over its Varlink socket.

import { Failure } from "../../native/failure.ts";
import { ECONNREFUSED, ENOENT, F_OK, O_PATH } from "../../native/libc/abi.ts";
import { canAccess, hasErrno, ignoring, open } from "../../native/libc/mod.ts";
import { isSameMount } from "../fs/mounts.ts";
import { VarlinkConnection } from "../varlink/client.ts";

const FLUSHED_MARKER = "/run/systemd/journal/flushed";

export type Request = "Synchronize" | "Rotate" | "FlushToVar" | "RelinquishVar";

/** Returns when journald has done it, however long that takes. */
export function askJournald(request: Request, namespace: string | undefined): void {
  const socket = `/run/systemd/journal${namespace === undefined ? "" : `.${namespace}`}/io.systemd.journal`;
  try {
    using connection = new VarlinkConnection(socket, { timeoutMs: Number.POSITIVE_INFINITY });
    connection.call(`io.systemd.Journal.${request}`);
  } catch (error) {
    throw hasErrno(error, ENOENT, ECONNREFUSED)
      ? new Failure(`${error.message}: journald is not running there`)
      : error;
  }
}

export function isFlushed(): boolean {
  return canAccess(FLUSHED_MARKER, F_OK);
}

/** Whether `directory` is on a mount other than the root's, which shutting down would have to unmount. */
export function isOnOwnMount(directory: string): boolean {
  using top = open("/", O_PATH);
  using other = ignoring([ENOENT], () => open(directory, O_PATH));
  if (other === undefined) return false;
  return isSameMount(top, other) === false;
}
