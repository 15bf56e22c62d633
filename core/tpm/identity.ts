// The strings that bind PCR 15 to one installation: its machine ID and its file systems.

import { probeValues } from "../../native/blkid/probe.ts";
import { encodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { O_DIRECTORY, O_NONBLOCK, O_RDONLY } from "../../native/libc/abi.ts";
import { type Descriptor, open } from "../../native/libc/mod.ts";
import { deviceNode } from "../block/device.ts";
import { fileSystemDevices } from "../block/stack.ts";
import { isMountRoot } from "../fs/mounts.ts";
import { realPath } from "../fs/resolve.ts";
import { machineId } from "../system/identity.ts";

const FILE_SYSTEM_FIELDS = ["TYPE", "UUID", "LABEL", "PART_ENTRY_UUID", "PART_ENTRY_TYPE", "PART_ENTRY_NAME"];

export function machineIdWord(): string {
  const id = machineId();
  if (id === undefined) throw new Failure("Cannot measure the machine ID: /etc/machine-id does not hold one");
  return `machine-id:${id}`;
}

/** Colons, backslashes and every byte that is not printable ASCII become \xNN. */
function escapeField(text: string): string {
  const hex = (byte: string): string => `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return encodeBytes(text)
    .toString("latin1")
    .replace(/[^ -~]|[:\\]/g, hex);
}

function probeOnlyDevice(directory: Descriptor): Map<string, string> | undefined {
  const [only, ...others] = fileSystemDevices(directory);
  if (only === undefined || others.length > 0) return undefined;
  using device = open(deviceNode(only), O_RDONLY | O_NONBLOCK);
  const values = probeValues(device);
  if (values.size === 0)
    throw new Failure(`Cannot measure ${directory.path}: ${device.path} holds no known file system`);
  return values;
}

/** Without one block device of its own, as for tmpfs, a file system is known by its path alone. */
export function fileSystemWord(mountPoint: string): { word: string; hasDevice: boolean } {
  const path = realPath(mountPoint);
  using directory = open(path, O_RDONLY | O_DIRECTORY);
  if (!isMountRoot(directory)) {
    throw new Failure(`Cannot measure ${mountPoint}: it is not a mount point`);
  }
  const values = probeOnlyDevice(directory);
  const fields = ["file-system", path, ...FILE_SYSTEM_FIELDS.map((name) => values?.get(name) ?? "")];
  return { word: fields.map(escapeField).join(":"), hasDevice: values !== undefined };
}
