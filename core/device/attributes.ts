// The sysfs attributes of a device that a rule could match.

import { compareBytes } from "../../native/bytes.ts";
import { F_OK, R_OK } from "../../native/libc/abi.ts";
import { canAccess, ignoring, stat } from "../../native/libc/mod.ts";
import { type Device, LINK_ATTRIBUTES } from "./device.ts";
import { ABSENT, entriesOf } from "./lookup.ts";

/** These repeat what the device's properties say, or are of no use in a rule. */
const UNLISTED = new Set(["uevent", "dev", "modalias", "resource", ...LINK_ATTRIBUTES]);
const OWNER_READS = 0o400;
const OWNER_WRITES = 0o200;

export interface Attribute {
  name: string;
  /** Undefined if it is write-only or not for this user. */
  value: string | undefined;
}

function attributesIn(device: Device, prefix: string): Attribute[] {
  return entriesOf(`${device.syspath}/${prefix}`).flatMap((entry) => {
    const name = prefix + entry.name;
    const path = `${device.syspath}/${name}`;
    if (entry.type === "directory") return canAccess(`${path}/uevent`, F_OK) ? [] : attributesIn(device, `${name}/`);
    if (entry.type !== "file" || UNLISTED.has(name)) return [];
    const mode = ignoring(ABSENT, () => stat(path).mode) ?? 0;
    if (!(mode & (OWNER_READS | OWNER_WRITES))) return [];
    if (!(mode & OWNER_READS) || !canAccess(path, R_OK)) return { name, value: undefined };
    const value = device.attribute(name);
    return value === undefined || /^\/|[^ -~]/.test(value) ? [] : { name, value };
  });
}

/** Sorted by name, without those whose value is a path or is not one line of ASCII. */
export function listAttributes(device: Device): Attribute[] {
  return attributesIn(device, "").sort((a, b) => compareBytes(a.name, b.name));
}
