// Loop devices, and mounts that no other process sees.

import { encodeBytes } from "../../bytes.ts";
import { cString } from "../../library.ts";
import { fillStruct } from "../../record.ts";
import { EINVAL, ENOTTY, O_RDONLY, O_RDWR } from "../abi.ts";
import { type Descriptor, ioctl, open } from "../descriptor.ts";
import { checked, ignoring, libc, UNAVAILABLE } from "../errno.ts";
import { reopen } from "../reach.ts";
import { LO_NAME_SIZE } from "./disk-queries.abi.ts";
import * as abi from "./loop.abi.ts";

const c = libc.functions({
  ioctl: { args: ["i32", "u64", "u64"], returns: "i32" },
  unshare: { args: ["i32"], returns: "i32" },
  mount: { args: ["ptr", "ptr", "ptr", "u64", "ptr"], returns: "i32" },
});

/** Another process may take it first; configureLoop then fails with EBUSY. */
export function freeLoopNumber(): number {
  using control = open("/dev/loop-control", O_RDWR);
  return ioctl(control, abi.LOOP_CTL_GET_FREE, { argument: null, action: "find a free loop device with" });
}

export interface LoopSettings {
  file: Descriptor;
  sectorSize: number;
  isReadOnly: boolean;
  hasPartitions: boolean;
  /** It stays after its last close. */
  persists: boolean;
  /** What it gives as the name of its file; cut to fit. */
  reference: string;
}

const USUAL_SECTOR_SIZE = 512;

/** Before Linux 5.8. `info` is a struct loop_info64. */
function configureInSteps(device: Descriptor, info: Buffer, { file, sectorSize, isReadOnly }: LoopSettings): void {
  const action = `attach ${file.path} to`;
  const set = (request: number, value: number) =>
    checked(() => c.ioctl(device.fd, request, value), action, device.path);
  // Here the device is read-only if its file is open so.
  using readable = isReadOnly ? reopen(file, O_RDONLY) : undefined;
  set(abi.LOOP_SET_FD, (readable ?? file).fd);
  try {
    ioctl(device, abi.LOOP_SET_STATUS64, { argument: info, action });
    if (sectorSize > USUAL_SECTOR_SIZE) set(abi.LOOP_SET_BLOCK_SIZE, sectorSize);
  } catch (error) {
    c.ioctl(device.fd, abi.LOOP_CLR_FD, 0);
    throw error;
  }
}

/** In one step where the kernel can, so that the device frees itself on its last close however the process ends. */
export function configureLoop(device: Descriptor, settings: LoopSettings): void {
  const { file, sectorSize, isReadOnly, hasPartitions, persists, reference } = settings;
  const flags =
    (persists ? 0 : abi.LO_FLAGS_AUTOCLEAR) |
    (isReadOnly ? abi.LO_FLAGS_READ_ONLY : 0) |
    (hasPartitions ? abi.LO_FLAGS_PARTSCAN : 0);
  const config = fillStruct(abi.loopConfig, { fd: file.fd, block_size: sectorSize, "info.lo_flags": flags });
  const { offsets } = abi.loopConfig;
  encodeBytes(reference).copy(config, offsets["info.lo_file_name"], 0, LO_NAME_SIZE - 1);
  const action = `attach ${file.path} to`;
  const atOnce = () => ioctl(device, abi.LOOP_CONFIGURE, { argument: config, action });
  if (ignoring([EINVAL, ENOTTY, ...UNAVAILABLE], atOnce) !== undefined) return;
  configureInSteps(device, config.subarray(offsets.info), settings);
}

/** A device that is in use is freed on its last close. */
export function clearLoop(device: Descriptor): void {
  ioctl(device, abi.LOOP_CLR_FD, { argument: null, action: "detach" });
}

/** Tells the kernel of a partition of `disk`, in bytes. If it has one of that number, or in that place, that is EBUSY. */
export function addPartition(
  disk: Descriptor,
  { number, offset, size }: { number: number; offset: number; size: number },
): void {
  const data = fillStruct(abi.partition, { start: BigInt(offset), length: BigInt(size), pno: number });
  const argument = fillStruct(abi.partitionRequest, { op: abi.BLKPG_ADD_PARTITION, datalen: data.length, data });
  ioctl(disk, abi.BLKPG, { argument, action: `add partition ${number} to` });
}

/** From now on the mounts of this thread and its children are their own, and end with them. */
export function makeMountsPrivate(): void {
  checked(() => c.unshare(abi.CLONE_NEWNS), "make a mount namespace");
  checked(
    () => c.mount(null, cString("/"), null, abi.MS_SLAVE | abi.MS_REC, null),
    "keep mounts from spreading out of",
    "/",
  );
}
