// What udev asks the btrfs and loop drivers.

import { decodeTerminated } from "../../bytes.ts";
import { cString } from "../../library.ts";
import { EINVAL, ENOTTY, ENXIO } from "../abi.ts";
import { type Descriptor, ioctl } from "../descriptor.ts";
import { ignoring } from "../errno.ts";
import type { DeviceNumber } from "../status.ts";
import * as abi from "./disk-queries.abi.ts";

/** Tells the kernel of the device at `node`, and returns whether it now knows all those of that file system. */
export function isBtrfsComplete(control: Descriptor, node: string): boolean {
  const argument = Buffer.alloc(abi.btrfsVolume.size);
  cString(node).copy(argument.subarray(0, -1), abi.btrfsVolume.offsets.name);
  return ioctl(control, abi.BTRFS_IOC_DEVICES_READY, { argument, action: `ask about ${node} through` }) === 0;
}

export interface LoopBacking {
  device: DeviceNumber;
  inode: bigint;
  /** The name that was given when the device was set up; undefined if it may have been cut short. */
  name: string | undefined;
}

/** Undefined unless `file` is a loop device in use. */
export function loopBacking(file: Descriptor): LoopBacking | undefined {
  const info = Buffer.alloc(abi.loopInfo.size);
  const ask = () => ioctl(file, abi.LOOP_GET_STATUS64, { argument: info, action: "find the file behind" });
  if (ignoring([ENOTTY, ENXIO, EINVAL], ask) === undefined) return undefined;
  const { lo_device, lo_inode, lo_file_name } = abi.loopInfo.offsets;
  const number = info.readUInt32LE(lo_device);
  const nameLength = info.indexOf(0, lo_file_name) - lo_file_name;
  return {
    device: { major: (number >>> 8) & 0xfff, minor: (number & 0xff) | ((number >>> 12) & 0xfff00) },
    inode: info.readBigUInt64LE(lo_inode),
    name: nameLength > 0 && nameLength < abi.LO_NAME_SIZE - 1 ? decodeTerminated(info, lo_file_name) : undefined,
  };
}
