import { expect, test } from "bun:test";
import { partitionedDisk } from "../../testdata/boot/disks.ts";
import { bootGuest } from "../../testdata/rig/guest/mod.ts";

/** `ask` prints -R and -RR as seen from the root on /mnt, with DISK for the test disk's name, then unmounts it. */
const prelude = `
  set -e
  disk=$(realpath /dev/disk/by-id/virtio-stack)
  furnish() { mkdir -p /mnt/{usr,proc,sys,dev,run,sdbox}; ln -sfn usr/lib /mnt/lib; ln -sfn usr/lib64 /mnt/lib64; }
  enter() {
    [[ -d /mnt/proc ]] || furnish
    for directory in usr proc sys dev run sdbox; do mountpoint -q /mnt/$directory || mount --bind /$directory /mnt/$directory; done
  }
  ask() {
    enter
    for option in -R -RR; do chroot $AS /mnt \${TOOL:-sdbox bootctl} $option || echo "status $?"; done | sed "s|$disk|DISK|"
    umount -R /mnt
  }
  lvm() { command lvm "$@" --config 'activation { udev_sync=0 udev_rules=0 } devices { obtain_device_list_from_udev=0 }' >&2; }
  export DM_DISABLE_UDEV=1`;

const part = (number) => `"$disk"${number}`;
const BLOCK_LINKS =
  "mkdir /dev/block; for d in /sys/dev/block/*; do ln -s ../$(basename $(readlink $d)) /dev/block/$(basename $d); done";
const NONE = "status 80\nstatus 80\n";
const on = (number) => `DISK${number}\nDISK\n`;

const cases = {
  "a partition, with no udev": [`mkfs.ext4 -q ${part(1)}; mount ${part(1)} /mnt; ask`, on(1)],
  "systemd 257, which fails with no udev": [`mount ${part(1)} /mnt; TOOL=bootctl ask`, "status 1\nstatus 1\n"],
  "systemd 257, given udev's links": [
    `${BLOCK_LINKS}; mount ${part(1)} /mnt; TOOL=bootctl ask; rm -r /dev/block`,
    on(1),
  ],
  "a subvolume of btrfs on one device": [
    `mkfs.btrfs -q ${part(2)} >&2; mount ${part(2)} /mnt; btrfs -q subvolume create /mnt/os; umount /mnt
     mount -o subvol=os ${part(2)} /mnt; ask`,
    on(2),
  ],
  "btrfs on several devices": [`mount ${part(2)} /mnt; btrfs -q device add -K ${part(3)} /mnt; ask`, NONE],
  "btrfs whose first device was removed": [`mount ${part(2)} /mnt; btrfs -q device remove ${part(2)} /mnt; ask`, on(3)],
  "btrfs whose device has lost its node": [
    `mount ${part(3)} /mnt; mv ${part(3)} /dev/moved; ask; mv /dev/moved ${part(3)}`,
    on(3),
  ],
  "LVM on LUKS": [
    `echo -n secret >key; cryptsetup luksFormat -q --pbkdf pbkdf2 --pbkdf-force-iterations 1000 ${part(4)} key
     cryptsetup open --key-file key ${part(4)} plain
     lvm vgcreate os /dev/mapper/plain; lvm lvcreate -Zn -n root -L 16M os
     mkfs.ext4 -q /dev/mapper/os-root; mount /dev/mapper/os-root /mnt; ask`,
    on(4),
  ],
  "LVM on two partitions of one disk": [
    `lvm vgextend os ${part(5)}; lvm lvextend -L +8M os/root ${part(5)}; mount /dev/mapper/os-root /mnt; ask`,
    "status 80\nDISK\n",
  ],
  "dm-verity, with the hashes on an earlier partition": [
    `mkfs.ext4 -q -b 4096 ${part(7)}; mount ${part(7)} /mnt; furnish; umount /mnt
     veritysetup format --root-hash-file hash ${part(7)} ${part(6)} >&2
     veritysetup open --root-hash-file hash ${part(7)} checked ${part(6)}; mount -r /dev/mapper/checked /mnt; ask`,
    on(7),
  ],
  "dm-verity, asked by a user": ["mount -r /dev/mapper/checked /mnt; AS=--userspec=65534:65534 ask", on(7)],
  "a mapped partition of a multipath disk": [
    `dmsetup create multi --uuid mpath-1 --table "0 32768 linear ${part(1)} 0"
     dmsetup create multi1 --uuid part1-mpath-1 --table "0 32768 linear /dev/mapper/multi 0"
     mount /dev/mapper/multi1 /mnt; ask | while read -r node; do cat /sys/block/$(basename $node)/dm/name; done
     dmsetup remove multi1 multi`,
    "multi1\nmulti\n",
  ],
  "a volatile root": [
    `mkdir -p /run/systemd; ln -s /dev/block/$(cat /sys/class/block/$(basename ${part(2)})/dev) /run/systemd/volatile-root
     mount ${part(1)} /mnt; ask`,
    on(2),
  ],
  "a volatile root that names a mapped device": [
    "ln -sf /dev/mapper/plain /run/systemd/volatile-root; mount -t tmpfs none /mnt; ask; rm /run/systemd/volatile-root",
    on(4),
  ],
  "tmpfs, with /usr on a disk": [
    "disk=$(realpath /dev/disk/by-id/virtio-rig-root); mount -t tmpfs none /mnt; ask",
    "DISK\nDISK\n",
  ],
  "tmpfs, with /usr on an overlay": [
    "mount -t tmpfs none /mnt; furnish; mount -t overlay -o lowerdir=/usr:/media none /mnt/usr; ask",
    NONE,
  ],
};

const stack = partitionedDisk(800, ["label: gpt", ...[16, 256, 256, 64, 32, 4, 16].map((size) => `size=${size}M`)]);
const checks = Object.fromEntries(
  Object.entries(cases).map(([name, [script]]) => [name, `mkdir -p /mnt /media; ${script}`]),
);
const results = (await bootGuest({ prelude, checks, disks: { stack } })).checks;

test.each(Object.keys(cases))("-R and -RR: %s", (name) => {
  expect(results[name]).toMatchObject({ status: 0, stdout: cases[name][1] });
});
