import { expect, test } from "bun:test";
import { partitionedDisk } from "../../testdata/boot/disks.ts";
import { makeCertificate } from "../../testdata/boot/keys.ts";
import { randomVariables } from "../../testdata/boot/random-firmware.ts";
import { randomMenu } from "../../testdata/boot/random-menu.ts";
import { bootGuest, guestInitrd, guestKernel, KERNEL_CMDLINE } from "../../testdata/rig/guest/mod.ts";
import { Random } from "../../testdata/rig/random.ts";
import { PROJECT } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const XBOOTLDR = "bc13c2ff-59e6-4262-a352-b275fd6f7172";
const UUIDS = ["aaaaaaaa-1111-4222-8333-444444444444", "bbbbbbbb-1111-4222-8333-444444444444"];
const STATES = 4;

const prelude = `
  disk=/dev/disk/by-id/virtio efivars=/sys/firmware/efi/efivars
  both() { $TOOL "$@"; echo "status $?"; }`;

/** Each runs twice, with systemd's bootctl and with ours as $TOOL. */
const compared = {
  "every command's output and effect": "source scenario.sh",
  "the Varlink service": `
    call() { varlinkctl call "$(command -v $TOOL)" io.systemd.BootControl."$@"; echo "status $?"; }
    for state in true true false; do call SetRebootToFirmware "{\\"state\\":$state}"; call GetRebootToFirmware {}; bootctl reboot-to-firmware; done
    call ListBootEntries {} --more`,
  "which partitions count as the ESP and XBOOTLDR": `
    mount $disk-spare-part3 /mnt; both --esp-path=/mnt -p; both --boot-path=/mnt -x; umount /mnt
    mount $disk-mbr-part1 /mnt; both --esp-path=/mnt -p; both --boot-path=/mnt -x; umount /mnt
    both --quiet --print-esp-path; both --esp-path=/efi/EFI -p; both --boot-path=/efi -x`,
  "status and list in random states of the firmware": `
    mount $disk-spare-part1 /efi
    for state in state*; do
      rm -rf /efi/* /boot/*; cp -r $state/efi/. /efi; cp -r $state/boot/. /boot; mount --bind $state/variables $efivars
      both status; both list --json=short; both --print-stub-path
      umount $efivars
    done
    rm -rf /boot/*; umount /efi`,
};

const SET_UP = `
  set -e; rm -rf /etc/kernel; mkdir -p /efi /boot /mnt /etc/kernel /run/esp; echo 0123456789abcdef0123456789abcdef >/etc/machine-id
  for part in spare-part1 spare-part2 spare-part3 mbr-part1 target-part1; do mkfs.vfat $disk-$part; done
  mount $disk-boot-part1 /efi; mount $disk-spare-part2 /boot
  cp -r --parents /efi/EFI/BOOT /efi/loader /run/esp; mv /run/esp/efi/* /run/esp; rmdir /run/esp/efi
  cp $efivars/BootOrder-* /run/boot-order`;

const LARGE_BLOCKS = `
  truncate -s 24M 4k.img; loop=$(losetup --find --show --partscan --sector-size 4096 4k.img)
  printf 'label: gpt\\ntype=U,uuid=${UUIDS[0]}\\n' | sfdisk -q $loop; mkfs.vfat "$loop"p1 >&2; mount "$loop"p1 /mnt
  sdbox bootctl --esp-path=/mnt install; od -An -v -tx1 $efivars/Boot0* | tr -d ' \\n'; sdbox bootctl --esp-path=/mnt remove
  umount /mnt; losetup -d $loop; rm 4k.img`;

const PREPARE_TARGET = `
  set -e; umount /efi /boot; mount $disk-target-part1 /efi
  sdbox bootctl install
  mkdir /efi/os; cp linux initrd /efi/os
  for name in a chosen z; do
    printf 'linux /os/linux\\ninitrd /os/initrd\\noptions %s entry=%s\\n' '${KERNEL_CMDLINE}' $name >/efi/loader/entries/$name.conf
  done
  sdbox bootctl set-oneshot chosen.conf
  sdbox bootctl check`;

/** The "newer" loader is not a program, so the next boot fails if any of it replaces the real one. */
const FAIL_TO_UPDATE = `
  mkdir -p /run/new/usr/lib/systemd/boot/efi /run/new/efi; mount --bind /efi /run/new/efi
  { echo '#### LoaderInfo: systemd-boot 999 ####'; head -c 200000 /dev/zero; } >/run/new/usr/lib/systemd/boot/efi/systemd-bootx64.efi
  for call in fsync /^rename; do
    strace -f -qq -o /dev/null -e trace=$call -e inject=$call:signal=KILL sdbox bootctl --root=/run/new update; echo "killed $?"
  done
  rm /efi/EFI/systemd/.#*; head -c $(($(df -B1 --output=avail /efi | tail -1) - 100000)) /dev/zero >/efi/filler
  sdbox bootctl --root=/run/new update 2>&1; echo "full $?"
  sdbox bootctl check --json=short | jq -r '.findings[].code'
  ls -A /efi/EFI/systemd; umount /run/new/efi /efi`;

const ENROL = `
  set -e; mkdir -p /efi; mount $disk-boot-part1 /efi; rm /efi/filler
  sdbox bootctl install --secure-boot-auto-enroll=yes --certificate=certificate --private-key=key
  global=8be4df61-93ca-11d2-aa0d-00e098032b8c
  for name in PK-$global KEK-$global db-d719b2cb-3d3a-4596-a3bc-dad00e67656f; do
    { printf '\\x27\\0\\0\\0'; cat /efi/loader/keys/auto/\${name%%-*}.auth; } >update; dd if=update of=$efivars/$name bs=64k
  done
  od -An -tu1 -j4 $efivars/SetupMode-*`;

const random = new Random();
const files = {
  "scenario.sh": { from: `${PROJECT}/testdata/boot/uefi-scenario.sh` },
  linux: { from: guestKernel().image },
  initrd: { from: guestInitrd() },
};
for (let index = 0; index < STATES; index++) {
  for (const [path, content] of Object.entries(randomMenu(random))) files[`state${index}/${path}`] = content;
  for (const [name, value] of Object.entries(randomVariables(random, UUIDS)))
    files[`state${index}/variables/${name}`] = value;
}
const disks = {
  spare: partitionedDisk(32, [
    "label: gpt",
    `size=8M,type=U,uuid=${UUIDS[0]}`,
    `size=8M,type=${XBOOTLDR},uuid=${UUIDS[1]}`,
    "size=8M",
  ]),
  mbr: partitionedDisk(16, ["label: dos", "size=8M,type=ea"]),
  target: partitionedDisk(48, ["label: gpt", "type=U"]),
};
const pairs = Object.entries(compared).flatMap(([name, script]) => [
  [`real ${name}`, `TOOL=bootctl; ${script}`],
  [`ours ${name}`, `TOOL=/sdbox/links/bootctl; ${script}`],
]);
const checks = {
  setUp: SET_UP,
  ...Object.fromEntries(pairs),
  asUser: "setpriv --reuid=65534 --regid=65534 --clear-groups sdbox bootctl -p",
  json: "sdbox bootctl status --json=short",
  largeBlocks: LARGE_BLOCKS,
  prepare: PREPARE_TARGET,
  failToUpdate: FAIL_TO_UPDATE,
};
const state = scratchDirectory();
const first = (await bootGuest({ uefi: true, state, prelude, files, disks, checks })).checks;

const { certificate, key } = makeCertificate();
const again = { booted: "cat /proc/cmdline; sdbox bootctl --json=short", enrol: ENROL };
const keys = { certificate: { from: certificate }, key: { from: key } };
const second = (await bootGuest({ bootDisk: disks.target, state, prelude, files: keys, checks: again })).checks;

test.each(Object.keys(compared))("as systemd 257: %s", (name) => {
  expect(first.setUp).toMatchObject({ status: 0 });
  expect(first[`real ${name}`].stdout).toContain("status 0");
  expect(first[`ours ${name}`].stdout).toBe(first[`real ${name}`].stdout);
});

test("a boot option counts in the disk's own blocks, as UEFI does", () => {
  const [hardDriveNode, partition1, block256] = ["04012a00", "01000000", "0001000000000000"];
  expect(first.largeBlocks.stdout).toContain(hardDriveNode + partition1 + block256);
});

test("a user finds the ESP without udev", () => {
  expect(first.asUser).toMatchObject({ status: 0, stdout: "/efi\n" });
});

test("status --json has the firmware, the loader and the partitions", () => {
  expect(JSON.parse(first.json.stdout)).toMatchObject({
    firmware: { architecture: "x64", secureBoot: false, secureBootMode: "setup", measuredUki: true },
    loader: { path: "/EFI/BOOT/BOOTX64.EFI", features: expect.arrayContaining(["bootCounting"]) },
    stub: { path: "/EFI/Linux/guest.efi" },
    boot: { path: "/boot", partitionUuid: UUIDS[1] },
    entryToken: "0123456789abcdef0123456789abcdef",
    defaultEntry: { id: "guest.efi", isSelected: true },
  });
});

test("a killed update and one on a full ESP fail, and check sees that it is full", () => {
  expect(first.failToUpdate.stdout).toBe(
    "killed 137\nkilled 137\nCannot write /run/new/efi/EFI/systemd/systemd-bootx64.efi: No space left on device\nfull 1\nno-space\nsystemd-bootx64.efi\n",
  );
});

test("after that, a disk prepared by install and set-oneshot boots the chosen entry through our boot option", () => {
  expect(first.prepare).toMatchObject({ status: 0, stdout: "3 entries, 0 errors, 0 warnings\n" });
  const [cmdline, status] = second.booted.stdout.split("\n");
  expect(cmdline).toEndWith("entry=chosen");
  expect(JSON.parse(status)).toMatchObject({
    loader: { path: "/EFI/systemd/systemd-bootx64.efi" },
    entryVariables: { current: "chosen.conf", oneShot: null },
  });
});

test("the firmware accepts the signed PK, then KEK and db on its authority", () => {
  expect(second.enrol).toMatchObject({ status: 0, stdout: "   0\n" });
});
