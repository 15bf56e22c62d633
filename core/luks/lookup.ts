// From a mounted file system down to the encrypted volumes that hold it.

import { O_PATH } from "../../native/libc/abi.ts";
import { type DeviceNumber, open } from "../../native/libc/mod.ts";
import { blockAttribute, deviceNode, lowerDevices } from "../block/device.ts";
import { fileSystemDevices } from "../block/stack.ts";

function luksDevicesBelow(device: DeviceNumber): DeviceNumber[] {
  const lower = lowerDevices(device);
  const isLuks = blockAttribute(device, "dm/uuid")?.startsWith("CRYPT-LUKS2-");
  // With authenticated encryption, a dm-integrity device lies between the mapping and the header.
  const throughIntegrity = (below: DeviceNumber): DeviceNumber[] =>
    /^CRYPT-(SUBDEV|INTEGRITY)-.*_dif$/.test(blockAttribute(below, "dm/uuid") ?? "") ? lowerDevices(below) : [below];
  return lower.flatMap(isLuks ? throughIntegrity : luksDevicesBelow);
}

/** The nodes of the LUKS2 devices below the file system that `path` is on. */
export function volumesHolding(path: string): string[] {
  using directory = open(path, O_PATH);
  return [...new Set(fileSystemDevices(directory).flatMap(luksDevicesBelow).map(deviceNode))];
}
