// Loop devices, and mounts that no other process sees.

import { cString } from "../library.ts";
import { O_RDWR } from "./abi.ts";
import { type Descriptor, ioctl, open } from "./descriptor.ts";
import { checked, libc } from "./errno.ts";
import * as abi from "./loop.abi.ts";

const c = libc.functions({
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

/** In one step, so that the device frees itself on its last close however the process ends. Needs Linux 5.8. */
export function configureLoop(device: Descriptor, { file, offset, size, sectorSize, isReadOnly }: LoopSettings): void {
  const field = abi.loopConfig.offsets;
  const config = Buffer.alloc(abi.loopConfig.size);
  config.writeUInt32LE(file.fd, field.fd);
  config.writeUInt32LE(sectorSize, field.block_size);
  config.writeBigUInt64LE(BigInt(offset), field["info.lo_offset"]);
  config.writeBigUInt64LE(BigInt(size), field["info.lo_sizelimit"]);
  config.writeUInt32LE(abi.LO_FLAGS_AUTOCLEAR | (isReadOnly ? abi.LO_FLAGS_READ_ONLY : 0), field["info.lo_flags"]);
  ioctl(device, abi.LOOP_CONFIGURE, { argument: config, action: `attach ${file.path} to` });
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
