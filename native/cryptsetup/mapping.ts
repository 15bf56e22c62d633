// Active device-mapper mappings, by name.

import { cString } from "../library.ts";
import * as abi from "./abi.ts";
import type { CryptDevice } from "./device.ts";
import { c, checked, quietly } from "./library.ts";

const STATES: Readonly<Record<number, "inactive" | "active" | "busy">> = {
  [abi.CRYPT_INACTIVE]: "inactive",
  [abi.CRYPT_ACTIVE]: "active",
  [abi.CRYPT_BUSY]: "busy",
};

/** "unknown" when device-mapper is missing, or this user may not ask it. */
export function mappingState(name: string): "inactive" | "active" | "busy" | "unknown" {
  return STATES[quietly(() => c.crypt_status(null, cString(name)))] ?? "unknown";
}

export interface MappingDetails {
  /** In sectors of 512 bytes. */
  offset: bigint;
  skipped: bigint;
  size: bigint;
  /** CRYPT_ACTIVATE_*. */
  flags: number;
}

export function mappingDetails(device: CryptDevice, name: string): MappingDetails {
  const { size, offsets } = abi.activeDevice;
  const record = Buffer.alloc(size);
  checked(() => c.crypt_get_active_device(device.handle, cString(name), record), "examine the mapping", name);
  return {
    offset: record.readBigUInt64LE(offsets.offset),
    skipped: record.readBigUInt64LE(offsets.iv_offset),
    size: record.readBigUInt64LE(offsets.size),
    flags: record.readUInt32LE(offsets.flags),
  };
}

/** With `deferred`, a mapping that is in use goes when its last user does. */
export function removeMapping(device: CryptDevice, name: string, { deferred = false } = {}): void {
  const flags = deferred ? abi.CRYPT_DEACTIVATE_DEFERRED : 0;
  checked(() => c.crypt_deactivate_by_name(device.handle, cString(name), flags), "detach", name);
}
