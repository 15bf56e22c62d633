import { EAGAIN } from "../abi.ts";
import type { Descriptor } from "../descriptor.ts";
import { checked, libc, SystemError } from "../errno.ts";
import { ignoreSignal } from "../process.ts";
import { F_RDLCK, F_SETLEASE, F_UNLCK, SIGIO } from "./lease.abi.ts";

const c = libc.functions({ fcntl: { args: ["i32", "i32", "i32"], returns: "i32" } });

/**
 * Whether any process, in any namespace, has the file open for writing: the kernel grants a read lease only if none
 * has. `file` is open for reading. Undefined where leases are not to be had.
 */
export function hasWriter(file: Descriptor): boolean | undefined {
  // A writer who comes while the lease is held would have us killed by this signal.
  ignoreSignal(SIGIO);
  try {
    checked(() => c.fcntl(file.fd, F_SETLEASE, F_RDLCK), "lease", file.path);
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    return error.errno === EAGAIN ? true : undefined;
  }
  c.fcntl(file.fd, F_SETLEASE, F_UNLCK);
  return false;
}
