import { struct } from "../../abi.ts";

export const headers = ["errno.h", "sys/ioctl.h", "linux/btrfs.h", "linux/btrfs_tree.h"];

export const EINPROGRESS = 115;

export const BTRFS_IOC_RESIZE = 0x50009403;
export const BTRFS_IOC_SUBVOL_CREATE = 0x5000940e;
export const BTRFS_IOC_TREE_SEARCH = 0xd0009411;
export const BTRFS_IOC_INO_LOOKUP = 0xd0009412;
export const BTRFS_IOC_QGROUP_ASSIGN = 0x40189429;
export const BTRFS_IOC_QGROUP_CREATE = 0x4010942a;
export const BTRFS_IOC_QUOTA_RESCAN = 0x4040942c;

export const BTRFS_FIRST_FREE_OBJECTID = 256;
export const BTRFS_QUOTA_TREE_OBJECTID = 8;
export const BTRFS_QGROUP_RELATION_KEY = 246;
export const BTRFS_QGROUP_LEVEL_SHIFT = 48;

export const volumeArguments = struct("struct btrfs_ioctl_vol_args", 4096, { name: 8 });
export const lookupArguments = struct("struct btrfs_ioctl_ino_lookup_args", 4096, { treeid: 0, objectid: 8 });
export const assignArguments = struct("struct btrfs_ioctl_qgroup_assign_args", 24, { assign: 0, src: 8, dst: 16 });
export const createArguments = struct("struct btrfs_ioctl_qgroup_create_args", 16, { create: 0, qgroupid: 8 });
export const rescanArguments = struct("struct btrfs_ioctl_quota_rescan_args", 64, {});
export const searchArguments = struct("struct btrfs_ioctl_search_args", 4096, {
  "key.tree_id": 0,
  "key.min_objectid": 8,
  "key.max_objectid": 16,
  "key.min_offset": 24,
  "key.max_offset": 32,
  "key.max_transid": 48,
  "key.min_type": 56,
  "key.max_type": 60,
  "key.nr_items": 64,
  buf: 104,
});
export const searchHeader = struct("struct btrfs_ioctl_search_header", 32, { offset: 16, len: 28 });
