// What only an ioctl tells about the devices below a file system or a mapped device.

import { decodeTerminated } from "../../bytes.ts";
import { cString } from "../../library.ts";
import { ENODEV, O_RDWR } from "../abi.ts";
import { type Descriptor, ioctl, open } from "../descriptor.ts";
import { ignoring } from "../errno.ts";
import * as abi from "./block.abi.ts";

export interface BtrfsMembers {
  /** The file system's ID as 32 hex digits. */
  id: string;
  /** One for each device, as it was named when the kernel found it; empty for a missing device. */
  paths: string[];
}

/** `file` is any file of a btrfs file system, open for reading. */
export function btrfsMembers(file: Descriptor): BtrfsMembers {
  const action = "list the btrfs devices of";
  const summary = Buffer.alloc(abi.btrfsFsInfo.size);
  const { max_id, num_devices, fsid } = abi.btrfsFsInfo.offsets;
  ioctl(file, abi.BTRFS_IOC_FS_INFO, { argument: summary, action });
  const paths: string[] = [];
  // A device that was removed leaves a gap in the numbers.
  for (let id = summary.readBigUInt64LE(max_id); id > 0n && paths.length < summary.readUInt32LE(num_devices); id--) {
    const member = Buffer.alloc(abi.btrfsDevInfo.size);
    member.writeBigUInt64LE(id, abi.btrfsDevInfo.offsets.devid);
    if (ignoring([ENODEV], () => ioctl(file, abi.BTRFS_IOC_DEV_INFO, { argument: member, action })) === undefined) {
      continue;
    }
    paths.unshift(decodeTerminated(member, abi.btrfsDevInfo.offsets.path));
  }
  return { id: summary.toString("hex", fsid, fsid + 16), paths };
}

/** The data device of the mapped device `name`, as "MAJOR:MINOR", if it is a dm-verity one. Needs CAP_SYS_ADMIN. */
export function verityDataDevice(name: string): string | undefined {
  const { size, offsets } = abi.dmIoctl;
  const request = Buffer.alloc(16 * 1024);
  request.writeUInt32LE(abi.DM_VERSION_MAJOR, offsets.version);
  request.writeUInt32LE(request.length, offsets.data_size);
  request.writeUInt32LE(size, offsets.data_start);
  request.writeUInt32LE(abi.DM_STATUS_TABLE_FLAG, offsets.flags);
  cString(name).copy(request, offsets.name);
  using control = open("/dev/mapper/control", O_RDWR);
  try {
    ioctl(control, abi.DM_TABLE_STATUS, { argument: request, action: `read the table of ${name} from` });
    const target = request.readUInt32LE(offsets.data_start);
    const type = decodeTerminated(request, target + abi.dmTargetSpec.offsets.target_type);
    if (request.readUInt32LE(offsets.target_count) === 0 || type !== "verity") return undefined;
    // The parameters start: VERSION DATA-DEVICE HASH-DEVICE.
    return decodeTerminated(request, target + abi.dmTargetSpec.size).split(" ")[1];
  } finally {
    // The table of a dm-crypt device can hold its key.
    request.fill(0);
  }
}
