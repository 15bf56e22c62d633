// Loop devices, and mounts that no other process sees.

import { cString } from "../library.ts";
import { EINVAL, ENOTTY, O_RDONLY, O_RDWR } from "./abi.ts";
import { type Descriptor, ioctl, open } from "./descriptor.ts";
import { checked, ignoring, libc, UNAVAILABLE } from "./errno.ts";
import * as abi from "./loop.abi.ts";
import { reopen } from "./reach.ts";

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
  offset: number;
  /** 0 for all the rest. */
  size: number;
  sectorSize: number;
  isReadOnly: boolean;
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
  const { file, offset, size, sectorSize, isReadOnly } = settings;
  const field = abi.loopConfig.offsets;
  const config = Buffer.alloc(abi.loopConfig.size);
  config.writeUInt32LE(file.fd, field.fd);
  config.writeUInt32LE(sectorSize, field.block_size);
  config.writeBigUInt64LE(BigInt(offset), field["info.lo_offset"]);
  config.writeBigUInt64LE(BigInt(size), field["info.lo_sizelimit"]);
  config.writeUInt32LE(abi.LO_FLAGS_AUTOCLEAR | (isReadOnly ? abi.LO_FLAGS_READ_ONLY : 0), field["info.lo_flags"]);
  const atOnce = () => ioctl(device, abi.LOOP_CONFIGURE, { argument: config, action: `attach ${file.path} to` });
  if (ignoring([EINVAL, ENOTTY, ...UNAVAILABLE], atOnce) === undefined)
    configureInSteps(device, config.subarray(field.info), settings);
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
