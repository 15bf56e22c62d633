import { ENOENT } from "../../../native/libc/abi.ts";
import { ignoring } from "../../../native/libc/mod.ts";
import { configDirectories, isMaskLink, listDropIns } from "../../fs/drop-ins.ts";
import { readFile } from "../../fs/read.ts";
import type { Rooted } from "../../fs/resolve.ts";

export const RULES_DIRECTORIES = configDirectories("udev/rules.d");

/** The files that udevd reads, in its order and as seen from inside the root; masks are among them. */
export function systemRulesFiles({ root }: Rooted = {}): string[] {
  return listDropIns(RULES_DIRECTORIES, ".rules", { root }).map(({ path }) => path);
}

/** A link to /dev/null is empty, even in an image that has no /dev. */
export function readRulesFile(path: string, { root }: Rooted = {}): Buffer {
  return ignoring([ENOENT], () => isMaskLink(path, { root })) ? Buffer.alloc(0) : readFile(path, { root });
}
