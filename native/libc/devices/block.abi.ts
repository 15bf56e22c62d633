import { struct } from "../../abi.ts";

export const headers = ["sys/ioctl.h", "linux/btrfs.h", "linux/dm-ioctl.h", "linux/magic.h"];

export const BTRFS_SUPER_MAGIC = 0x9123683e;
export const MSDOS_SUPER_MAGIC = 0x4d44;
export const RAMFS_MAGIC = 0x858458f6;
export const TMPFS_MAGIC = 0x01021994;

export const BTRFS_IOC_FS_INFO = 0x8400941f;
export const BTRFS_IOC_DEV_INFO = 0xd000941e;
export const btrfsFsInfo = struct("struct btrfs_ioctl_fs_info_args", 1024, { max_id: 0, num_devices: 8, fsid: 16 });
export const btrfsDevInfo = struct("struct btrfs_ioctl_dev_info_args", 4096, { devid: 0, path: 3072 });

export const DM_VERSION_MAJOR = 4;
export const DM_TABLE_STATUS = 0xc138fd0c;
export const DM_STATUS_TABLE_FLAG = 16;
export const dmIoctl = struct("struct dm_ioctl", 312, {
  version: 0,
  data_size: 12,
  data_start: 16,
  target_count: 20,
  flags: 28,
  name: 48,
});
export const dmTargetSpec = struct("struct dm_target_spec", 40, { target_type: 24 });
