// The block device that the running system is on.

import { Failure } from "../../native/failure.ts";
import { EINVAL, ENOENT, O_DIRECTORY, O_PATH } from "../../native/libc/abi.ts";
import { type DeviceNumber, ignoring, open, readLink } from "../../native/libc/mod.ts";
import { deviceNode, deviceOfNode, parseDeviceNumber, wholeDisk } from "../block/device.ts";
import { backingDevices, distinctDevices, fileSystemDevices } from "../block/stack.ts";

export class NoSingleDeviceError extends Failure {}

/** Left by an initrd that put a tmpfs or an overlay in place of the root file system. */
const VOLATILE_ROOT = "/run/systemd/volatile-root";

function originalRoot(): DeviceNumber | undefined {
  const target = ignoring([ENOENT, EINVAL], () => readLink(VOLATILE_ROOT));
  if (target === undefined) return undefined;
  // Without udev the link leads nowhere, but its text has the number.
  const device = parseDeviceNumber(target.replace(/^\/dev\/block\//, "")) ?? deviceOfNode(VOLATILE_ROOT);
  if (device === undefined) throw new Failure(`Cannot use ${VOLATILE_ROOT}: ${target} is not a block device`);
  return device;
}

function mountedDevices(): { what: string; devices: DeviceNumber[] } {
  const original = originalRoot();
  if (original !== undefined) return { what: "the original root file system", devices: [original] };
  for (const path of ["/", "/usr"]) {
    using directory = ignoring([ENOENT], () => open(path, O_PATH | O_DIRECTORY));
    const devices = directory === undefined ? [] : fileSystemDevices(directory);
    if (devices.length > 0) return { what: path, devices };
  }
  throw new NoSingleDeviceError("Cannot name the root device: neither / nor /usr is mounted from a block device");
}

/** The node of the device at the bottom of the stack below the root file system, or of that device's whole disk. */
export function rootDevice({ whole }: { whole: boolean }): string {
  const { what, devices } = mountedDevices();
  const bottom = devices.flatMap(backingDevices);
  const nodes = (devices.length > 1 ? devices : distinctDevices(whole ? bottom.map(wholeDisk) : bottom)).map(
    deviceNode,
  );
  if (nodes.length === 1) return nodes[0] as string;
  throw new NoSingleDeviceError(`Cannot name one root device: ${what} spans ${nodes.sort().join(", ")}`);
}
