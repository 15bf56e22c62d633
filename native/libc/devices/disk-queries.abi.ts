import { struct } from "../../abi.ts";

export const headers = ["sys/ioctl.h", "linux/btrfs.h", "linux/loop.h"];

export const BTRFS_IOC_DEVICES_READY = 0x90009427;
export const btrfsVolume = struct("struct btrfs_ioctl_vol_args", 4096, { name: 8 });

export const LOOP_GET_STATUS64 = 0x4c05;
export const LO_NAME_SIZE = 64;
export const loopInfo = struct("struct loop_info64", 232, { lo_device: 0, lo_inode: 8, lo_file_name: 56 });
