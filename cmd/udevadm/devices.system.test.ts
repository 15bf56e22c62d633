// info, trigger and the builtins beside systemd 257, on made-up hardware.

import { expect, test } from "bun:test";
import { copyFileSync, mkdirSync } from "node:fs";
import { Random } from "../../testdata/rig/random.ts";
import { reference, referenceRoot } from "../../testdata/rig/reference.ts";
import { FakeMachine } from "../../testdata/udev/machine.ts";
import { addInputDevices, addInterfaces } from "../../testdata/udev/peripherals.ts";
import { addStorage } from "../../testdata/udev/storage.ts";

const machine = new FakeMachine();
addStorage(machine);
const words = (lines) =>
  lines
    .trim()
    .split(/\s*\n\s*/)
    .map((line) => line.split(" "));

function expectAgreement(on, commands, setUp) {
  const { ours, real } = on.runBoth(commands, setUp);
  const differing = Object.keys(real).filter((name) => ours[name] !== real[name]);
  const pick = (side) => Object.fromEntries(differing.slice(0, 8).map((name) => [name, side[name]]));
  expect(pick(ours)).toEqual(pick(real));
  expect(Object.values(real).some((output) => /.\nstatus 0\n$/s.test(output))).toBe(true);
}

function installHardwareDatabase(on) {
  mkdirSync(`${on.root}/etc/udev/hwdb.d`, { recursive: true });
  for (const name of ["20-OUI", "20-usb-classes", "20-pci-classes", "60-evdev", "60-sensor"]) {
    copyFileSync(`${referenceRoot()}/usr/lib/udev/hwdb.d/${name}.hwdb`, `${on.root}/etc/udev/hwdb.d/${name}.hwdb`);
  }
  on.write(
    "etc/udev/hwdb.d/90-a.hwdb",
    "usb:v0781p55A1*\n A=1\n B=1\n\nt:[a-c]?x*\n A=2\n\nt:*\n C=3\n A=3\n\nt:ü\n D=\n",
  );
  on.write("etc/udev/hwdb.d/91-b.hwdb", "usb:v0781*\n B=2\n\nt:b*\n A=4\n\nusb:v0781p55A1:Ultra*\n E=5\n");
  expect(reference(["systemd-hwdb", "update", `--root=${on.root}`]).status).toBe(0);
}

test("info", () => {
  expectAgreement(
    machine,
    words(`
      info --export-db
      info -e --json=short
      info -e --subsystem-match=bl* --subsystem-match=usb --subsystem-nomatch=u?b --sysname-match=sd1*
      info -e --attr-match=type=5
      info -e --attr-nomatch=size=2048 --parent-match=/sys/devices/platform
      info -e --property-match=DEVTYPE=disk --property-match=ID_*=*sd1?
      info -e --tag-match=systemd
      info -e --initialized-match
      info -e --initialized-nomatch --name-match=/sys/class/block/nvme0n2
      info -t
      info -t /sys/class/nvme/nvme0
      info -a /sys/class/block/sd20
      info -a --json=short /sys/class/block/sd20
      info -q path -n /dev/block/259:1
      info -q property --path /class/block/sd4
      info -q property --property=DEVNAME,MAJOR --value /sys/class/block/sd4 /sys/class/block/none /sys/class/block/sd6
      info -q property -P X_ /sys/class/block/nvme0n2p1
      info -q name -r /sys/class/block/cciss!c0d0
      info -q name /sys/class/sound/card0
      info --root --query=symlink /sys/class/block/nvme0n2p1
      info sys-class-block-dm\\x2d2.device /sys/bus/scsi/drivers/sd /sys/module/loop /sys/devices/platform
      info -w /sys/class/block/sd4
      info -w0.1 /sys/class/block/nvme0n2p1
      info -d /etc -x
      info sd4
      info -a /sys/class/block/sd4 /sys/class/block/sd6`),
  );
});

test("trigger lists the same devices in the same order", () => {
  expectAgreement(
    machine,
    words(`
      trigger -nv
      trigger -nv --action=add --type=subsystems
      trigger -nv --type=all --action=add --prioritized-subsystem=module,block,tpmrm,net,tty,input
      trigger -nv --prioritized-subsystem=sound --prioritized-subsystem=usb -S pci
      trigger -nv --attr-match=class=0x030000
      trigger -nv --subsystem-match=nvme* --subsystem-match=sound
      trigger -nv --sysname-match=sd[0-9]* -A size=1 -a size
      trigger -nv -p DEVTYPE=partition -p ID_SERIAL=*md0
      trigger -nv -g systemd -g none -y *0
      trigger -nv --initialized-nomatch -b /devices/platform /sys/class/nvme/nvme0
      trigger -nv /sys/none
      trigger -c help`),
  );
});

test("path_id and usb_id", () => {
  const onUsb = machine.devices.filter((path) => /usb2|sd4$/.test(path));
  expectAgreement(machine, [
    ...machine.devices.map((path) => ["test-builtin", "path_id", path]),
    ...onUsb.map((path) => ["test-builtin", "usb_id", path]),
  ]);
});

test("hwdb", () => {
  installHardwareDatabase(machine);
  const keys = ["t:bxx", "t:axxy", "t:", "t:ü", "t:*", "none", "OUI:001B21AABBCC", "evdev:input:b0003v05ACp0259e1"];
  const options = ["", "--subsystem=usb", "-s pci", "--filter=B", "-p none:", "--device=+usb:2-1"];
  expectAgreement(machine, [
    ...keys.map((key) => ["test-builtin", `hwdb '${key}'`, "/class/block/sd4"]),
    ...options.flatMap((option) =>
      ["/class/block/sd20", "/bus/usb/devices/2-1"].map((path) => ["test-builtin", `hwdb ${option}`, path]),
    ),
  ]);
});

test.each(["v257", "v254", "v239"])("net_id with the scheme %s", (scheme) => {
  const network = new FakeMachine();
  installHardwareDatabase(network);
  const paths = addInterfaces(network, new Random(), scheme === "v257" ? 128 : 48);
  // systemd finds the device tree through /proc, which is not made up.
  const commands = paths.filter((path) => !path.includes(".ethernet/")).map((path) => ["test-builtin", "net_id", path]);
  expectAgreement(network, commands, `export NET_NAMING_SCHEME=${scheme}`);
});

test("input_id", () => {
  const desk = new FakeMachine();
  const paths = addInputDevices(desk, new Random(), 200);
  expectAgreement(
    desk,
    paths.map((path) => ["test-builtin", "input_id", path]),
  );
});

test("blkid probes a UBI volume, and fails for other devices that are not block devices", () => {
  const board = new FakeMachine();
  board.add("virtual/ubi/ubi0_0", { class: "ubi", uevent: { MAJOR: 247, MINOR: 1, DEVNAME: "ubi0_0" } });
  board.add("virtual/mem/null", { class: "mem", uevent: { MAJOR: 1, MINOR: 3, DEVNAME: "null" } });
  expectAgreement(board, [
    ["test-builtin", "blkid", "/class/mem/null"],
    ["info", "/dev/null"],
  ]);
  // systemd would not take a regular file for the node.
  const script =
    "truncate -s 1M /dev/ubi0_0; mkswap -q -L flash /dev/ubi0_0; ours test-builtin blkid /class/ubi/ubi0_0";
  expect(board.shell(script).stdout).toContain("ID_FS_LABEL=flash\n");
});
