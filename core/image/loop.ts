// The loop device of an image, with a node for each partition. The kernel frees it when nothing uses it any more.

import { Failure } from "../../native/failure.ts";
import { EBUSY, ENOENT, ENXIO, O_PATH, O_RDONLY, O_RDWR } from "../../native/libc/abi.ts";
import { addPartition, configureLoop, freeLoopNumber, type LoopSettings } from "../../native/libc/devices/loop.ts";
import { tryReadString } from "../../native/libc/files/quiet-read.ts";
import {
  Descriptor,
  type DeviceNumber,
  duplicate,
  hasErrno,
  ignoring,
  open,
  procPath,
  unlink,
} from "../../native/libc/mod.ts";
import { makeNode } from "../../native/libc/nodes.ts";
import { parseDeviceNumber } from "../block/device.ts";
import type { Candidate } from "./partitions.ts";

const MOST_RACES = 64;
const RELEASE_PATIENCE_MS = 2000;

/** For what the kernel does in the background, and announces to nobody. Returns whether `attempt` succeeded. */
export function retryFor(milliseconds: number, attempt: () => boolean): boolean {
  const deadline = performance.now() + milliseconds;
  for (let pause = 1; !attempt(); pause = Math.min(2 * pause, 100)) {
    if (performance.now() > deadline) return false;
    Bun.sleepSync(pause);
  }
  return true;
}

const attribute = (name: string, member: string): string | undefined =>
  tryReadString(`/sys/class/block/${name}/${member}`)?.trimEnd();

/** A container's /dev gains no nodes for new devices, so there the result's path leads through /proc. */
export function openBlockDevice(name: string, flags: number): Descriptor {
  const existing = ignoring([ENOENT], () => open(`/dev/${name}`, flags));
  if (existing !== undefined) return existing;
  const device: DeviceNumber | undefined = parseDeviceNumber(attribute(name, "dev") ?? "");
  if (device === undefined) throw new Failure(`Cannot open /dev/${name}: it is neither there nor in /sys/class/block`);
  using at = open("/dev", O_PATH);
  const temporary = `.sdbox-${name}-${process.pid}`;
  makeNode(temporary, { at, type: "block", mode: 0o600, device });
  try {
    using opened = open(temporary, flags, { at });
    const kept = duplicate(opened);
    return new Descriptor(kept.fd, procPath(kept));
  } finally {
    unlink(temporary, { at });
  }
}

/** Undefined for a loop device that is free, and for any other device. */
export const backingFileOf = (name: string): string | undefined => attribute(name, "loop/backing_file");

/** Returns a function that waits a little for the loop device to lose the file that it has now. */
export function releaseWaiter(name: string): () => void {
  const identity = (): string => `${attribute(name, "diskseq")} ${backingFileOf(name)}`;
  const before = identity();
  return () => void retryFor(RELEASE_PATIENCE_MS, () => identity() !== before);
}

export class LoopDevice implements Disposable {
  private constructor(
    /** Such as "loop0". */
    readonly name: string,
    readonly file: Descriptor,
  ) {}

  static attach(settings: LoopSettings): LoopDevice {
    for (let tries = 1; ; tries++) {
      const name = `loop${freeLoopNumber()}`;
      using cleanUp = new DisposableStack();
      try {
        const device = cleanUp.use(openBlockDevice(name, settings.isReadOnly ? O_RDONLY : O_RDWR));
        configureLoop(device, settings);
        cleanUp.move();
        return new LoopDevice(name, device);
      } catch (error) {
        if (!hasErrno(error, EBUSY, ENXIO) || tries === MOST_RACES) throw error;
      }
    }
  }

  /** The name of the partition's device, or with none the whole. A kernel that reads the table has made it already. */
  add(partition: Candidate | undefined): string {
    if (partition === undefined) return this.name;
    const name = `${this.name}p${partition.number}`;
    ignoring([EBUSY], () => addPartition(this.file, partition));
    if (Number(attribute(name, "start")) * 512 === partition.offset) return name;
    throw new Failure(`Cannot set up /dev/${name}: it overlaps another partition, or /sys is not mounted`);
  }

  open(partition: Candidate | undefined): Descriptor {
    return openBlockDevice(this.add(partition), O_RDONLY);
  }

  [Symbol.dispose](): void {
    this.file.close();
  }
}
