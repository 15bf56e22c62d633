import { cpSync } from "node:fs";
import { referenceCommand, referenceRoot } from "../rig/reference.ts";
import { mustRun } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";

/** Compiles Debian's hardware database with 257, and returns the path of the result. */
export function debianHardwareDatabase(): string {
  const root = scratchDirectory();
  cpSync(`${referenceRoot()}/usr/lib/udev/hwdb.d`, `${root}/usr/lib/udev/hwdb.d`, { recursive: true });
  mustRun([...referenceCommand("systemd-hwdb"), "update", `--root=${root}`]);
  return `${root}/etc/udev/hwdb.bin`;
}
