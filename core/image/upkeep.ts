// What is done for a file system that is mounted for writing: a check before, and growth after.

import { Failure } from "../../native/failure.ts";
import { ENOENT, O_DIRECTORY, O_RDONLY } from "../../native/libc/abi.ts";
import { growFileSystem } from "../../native/libc/files/grow.ts";
import { type Descriptor, ignoring, open, readAt } from "../../native/libc/mod.ts";
import { spawn } from "../../native/libc/processes/spawn.ts";
import { namelessFile } from "../fs/temporary.ts";
import { sizeOf } from "./partitions.ts";

/** fsck(8)'s bits for "reboot" and "errors are left". */
const UNSOUND = 2 | 4;

/** Mends what fsck.TYPE can mend unasked. With no such program, nothing is checked. */
export function checkFileSystem(device: Descriptor, type: string): void {
  using output = namelessFile("a file for fsck's output");
  // The path of a node that /dev lacks names a descriptor, which the child has as its input.
  const path = device.path.startsWith("/dev/") ? device.path : "/proc/self/fd/0";
  const child = ignoring([ENOENT], () =>
    spawn([`fsck.${type}`, "-a", path], { stdin: device, stdout: output, stderr: output }),
  );
  const { status = UNSOUND } = child?.wait() ?? { status: 0 };
  if (!(status & UNSOUND)) return;
  const text = Buffer.alloc(512);
  const said = text
    .toString("utf8", 0, readAt(output, text, 0))
    .replace(/\s+/g, " ")
    .trim();
  throw new Failure(`fsck.${type} found errors that it cannot mend unasked (--fsck=no mounts it anyway): ${said}`);
}

/** To the size of its device. A kind of file system that cannot grow while mounted stays as it is. */
export function growToFit(mountPoint: string, { device, type }: { device: Descriptor; type: string }): void {
  using top = open(mountPoint, O_RDONLY | O_DIRECTORY);
  growFileSystem(top, { type, bytes: sizeOf(device) });
}
