import { EACCES, ENOENT } from "../../native/libc/abi.ts";
import { ignoring } from "../../native/libc/mod.ts";
import { readString } from "../fs/read.ts";
import type { Rooted } from "../fs/resolve.ts";
import { NULL_ID128, parseId128 } from "../text/id128.ts";

function readId(path: string, options: Rooted): string | undefined {
  const id = parseId128(ignoring([ENOENT, EACCES], () => readString(path, options))?.trim() ?? "");
  return id === NULL_ID128 ? undefined : id;
}

/** Undefined while the machine has none: the file is missing, empty or says "uninitialized". */
export function machineId(options: Rooted = {}): string | undefined {
  return readId("/etc/machine-id", options);
}

export function bootId(): string | undefined {
  return readId("/proc/sys/kernel/random/boot_id", {});
}
