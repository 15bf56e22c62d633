// Which socket files still have a socket behind them.

import { EACCES, ENOENT } from "../../../native/libc/abi.ts";
import { type Descriptor, ignoring, isSameFile, SystemError, stat } from "../../../native/libc/mod.ts";
import { baseName, pathBelow } from "../../fs/path.ts";
import { readString } from "../../fs/read.ts";
import type { Rooted } from "../../fs/resolve.ts";

/** Their paths by last component; null if the kernel does not tell. */
let bound: Map<string, string[]> | null | undefined;

function readBoundPaths(): Map<string, string[]> | null {
  const table = ignoring([ENOENT, EACCES], () => readString("/proc/net/unix", { limit: 2 ** 30 }));
  if (table === undefined) return null;
  const paths = table.split("\n").flatMap((line) => /^(?:\S+ +){7}([^@].*)$/s.exec(line)?.[1] ?? []);
  return Map.groupBy(new Set(paths), baseName);
}

/** Compares files, not spellings, since a socket may have been bound through a link. In doubt, it is in use. */
export function isSocketInUse(name: string, { at, root }: Rooted & { at: Descriptor }): boolean {
  if (bound === undefined) bound = readBoundPaths();
  if (bound === null) return true;
  return (bound.get(name) ?? []).some((path) => {
    if (!path.startsWith("/")) return true;
    if (root !== undefined && pathBelow(root, path) === undefined) return false;
    try {
      return isSameFile(stat(path), stat(name, { at, follow: false }));
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      return error.errno !== ENOENT;
    }
  });
}
