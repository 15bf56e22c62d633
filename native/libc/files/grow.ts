// Grows a mounted file system.

import { cString } from "../../library.ts";
import { type Descriptor, ioctl } from "../descriptor.ts";
import { fileSystemStatus } from "../status.ts";
import { BTRFS_IOC_RESIZE, volumeArguments } from "./btrfs.abi.ts";

// The kernel's installed headers have none of these; the tests of systemd-dissect grow each kind instead.
const EXT4_IOC_RESIZE_FS = 0x40086610;
const XFS_IOC_FSGEOMETRY_V1 = 0x80705864;
const XFS_IOC_FSGROWFSDATA = 0x4010586e;
const XFS_GEOMETRY = { size: 112, blocksize: 0, imaxpct: 28 };

const action = "grow the file system at";

function growXfs(top: Descriptor, bytes: number): void {
  const geometry = Buffer.alloc(XFS_GEOMETRY.size);
  ioctl(top, XFS_IOC_FSGEOMETRY_V1, { argument: geometry, action });
  const argument = Buffer.alloc(16);
  argument.writeBigUInt64LE(BigInt(Math.floor(bytes / geometry.readUInt32LE(XFS_GEOMETRY.blocksize))));
  argument.writeUInt32LE(geometry.readUInt32LE(XFS_GEOMETRY.imaxpct), 8);
  ioctl(top, XFS_IOC_FSGROWFSDATA, { argument, action });
}

/** `top` is its top directory, open for reading. Types other than ext4, btrfs and xfs are left alone. */
export function growFileSystem(top: Descriptor, { type, bytes }: { type: string; bytes: number }): void {
  if (type === "xfs") growXfs(top, bytes);
  else if (type === "ext4") {
    const argument = Buffer.alloc(8);
    argument.writeBigUInt64LE(BigInt(Math.floor(bytes / fileSystemStatus(top).blockSize)));
    ioctl(top, EXT4_IOC_RESIZE_FS, { argument, action });
  } else if (type === "btrfs") {
    const argument = Buffer.alloc(volumeArguments.size);
    cString("max").copy(argument, volumeArguments.offsets.name);
    ioctl(top, BTRFS_IOC_RESIZE, { argument, action });
  }
}
