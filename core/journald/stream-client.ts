// The client's side of a stream; input/lines.ts is the daemon's.

import { Failure } from "../../native/failure.ts";
import { ECONNREFUSED, ENOENT, EPERM, SOCK_STREAM } from "../../native/libc/abi.ts";
import { SHUT_RD, SO_SNDBUF, SO_SNDBUFFORCE } from "../../native/libc/daemon/abi.ts";
import { setSocketOption, shutDown } from "../../native/libc/daemon/sockets.ts";
import { type Descriptor, hasErrno, ignoring, writeAll } from "../../native/libc/mod.ts";
import { unixSocket } from "../../native/libc/network/socket.ts";
import { socketDirectory } from "./places.ts";

/** So that a burst of output does not make the program wait. */
const QUEUE_BYTES = 8 * 1024 * 1024;

export interface StreamSettings {
  identifier: string;
  priority: number;
  hasLevelPrefixes: boolean;
  namespace?: string | undefined;
}

export function openStream({ identifier, priority, hasLevelPrefixes, namespace }: StreamSettings): Descriptor {
  if (identifier.includes("\n") || Buffer.byteLength(identifier) > 254) {
    throw new Failure("Cannot use the identifier: journald takes one line of at most 254 bytes");
  }
  try {
    const socket = unixSocket(SOCK_STREAM, { connectTo: `${socketDirectory(namespace)}/stdout` });
    shutDown(socket, SHUT_RD);
    for (const option of [SO_SNDBUF, SO_SNDBUFFORCE])
      ignoring([EPERM], () => setSocketOption(socket, option, QUEUE_BYTES));
    writeAll(socket, `${identifier}\n\n${priority}\n${Number(hasLevelPrefixes)}\n0\n0\n0\n`);
    return socket;
  } catch (error) {
    throw hasErrno(error, ENOENT, ECONNREFUSED)
      ? new Failure(`${error.message}: journald is not running there`)
      : error;
  }
}
