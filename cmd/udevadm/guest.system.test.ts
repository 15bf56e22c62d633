// udevadm on a real kernel: without udevd, beside that of 257, and beside the newest. One boot serves all tests.
// The commands run for a sample of the devices, and testdata/udev/replay.ts runs their engine for all.

import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { decodeBytes } from "../../native/bytes.ts";
import { bootGuest } from "../../testdata/rig/guest/mod.ts";
import { referenceCommand, referenceRoot } from "../../testdata/rig/reference.ts";
import { PROJECT } from "../../testdata/rig/run.ts";
import { hardwareArguments, PRELUDE } from "../../testdata/udev/guest.ts";
import { normalize } from "../../testdata/udev/machine.ts";

const newestDaemon = referenceCommand("udevadm", "sid").map((word) => (word === "udevadm" ? "systemd-udevd" : word));

/** The same requests for both daemons, each with proof that it arrived. */
const CONTROL = `
  echo 'KERNEL=="null", ENV{GLOBAL}=="1", ENV{SEEN}="yes"' >/run/udev/rules.d/99-seen.rules
  try ours control --reload-rules --property=GLOBAL=1 --children-max=2 --log-level=err --ping
  ours trigger --settle /dev/null; real info -q property --property=SEEN /dev/null
  try ours control --stop-exec-queue
  echo change >/sys/class/mem/zero/uevent
  try ours settle --timeout=0; try ours settle --timeout=0.3; try ours settle --exit-if-exists=/dev/null
  try ours control --start-exec-queue; try ours settle
  rm /run/udev/rules.d/99-seen.rules
  try ours control --exit; try ours control --ping; try ours settle`;

const checks = {
  setUp: String.raw`
    echo 0123456789abcdef0123456789abcdef >/etc/machine-id
    modprobe -a nvme virtio_scsi sd_mod ahci virtio_net virtio_input evdev btrfs dummy veth loop
    await '[ -e /sys/bus/scsi/devices/*:0:2:3/block ] && [ -e /dev/sdb -a -e /dev/nvme0n1 ]'
    scsi=/dev/$(basename /sys/bus/scsi/devices/*:0:2:3/block/*)
    printf 'label: gpt\ntype=uefi, size=20M, name="my part", uuid=11111111-2222-3333-4444-555555555555\ntype=4f68bce3-e8cd-4db1-96e7-fbcaf984b709, attrs=GUID:60\n' | sfdisk -q $scsi
    mkfs.ext4 -q -L "a b/ü'\$x" $scsi""1; mkswap -q -L HELLO /dev/nvme0n1
    truncate -s 120M /tmp/loop; mkfs.btrfs -q /tmp/loop >/dev/null; losetup /dev/loop0 /tmp/loop
    ip link add dummy0 type dummy`,
  waitAlone: `
    try ours wait --timeout=30 /dev/nvme0n1 LABEL=HELLO "PARTLABEL=my part" PARTUUID=11111111-2222-3333-4444-555555555555
    try ours wait -t 0 UUID=1234
    (sleep 3; mkswap -q -U 99999999-2222-3333-4444-555555555555 $scsi""2) &
    try ours wait -t 90 UUID=99999999-2222-3333-4444-555555555555
    try ours trigger --settle /dev/null`,
  start: String.raw`
    mkdir -p /run/udev/rules.d /run/systemd/network/10-a.link.d; cd /run/systemd/network
    printf '[Match]\nKind=veth\nOriginalName=!veth*\n[Link]\nName=left\nMACAddressPolicy=persistent\nProperty=A=%%a "B=b c"\n' >10-a.link
    printf '[Link]\nUnsetProperty=B\n' >10-a.link.d/b.conf
    printf '[Match]\nPermanentMACAddress=5254.0012.3458\nDriver=virtio*\nType=ether\nKernelVersion=>=5\nVirtualization=!container\n[Link]\nNamePolicy=mac\nAlternativeName=one two one\nMACAddressPolicy=random\n' >11-b.link
    printf '[Match]\n[Link]\nName=never\n' >12-c.link
    ours test-builtin net_setup_link /sys/class/net/dummy0 2>&1 | grep -o '..:..:..:..:..:..'
    systemd-udevd --daemon 2>/dev/null
    ours trigger --type=all --action=add --wait-daemon=60 && ours settle
    cat /sys/class/net/dummy0/address
    ip link add v0 type veth; real settle`,
  replay: `real trigger --action=add --settle; ${process.execPath} ${PROJECT}/testdata/udev/replay.ts`,
  compare: String.raw`
    both info --export-db; both info --tree; both info -a $scsi""1; both info -q property -x /dev/nvme0n1
    both info /dev/disk/by-label/HELLO dev-loop0.device --json=short
    both trigger -nv --type=all --prioritized-subsystem=module,block,tpmrm,net,tty,input
    both trigger -nv -g systemd -p 'ID_PATH=*'
    both lock --print -d $scsi""2 -d /dev/loop0 -d $scsi""1 -b /usr
    disks=$(echo /sys/class/block/{sd*,nvme*,vda,loop0})
    links=$(echo /sys/class/net/*)
    sample="$disks $links $(echo /sys/class/input/event* /sys/bus/scsi/devices/*:2:3 /sys/class/{nvme/*,mem/null,tty/ttyS0,dmi/id})"
    for device in $sample; do both test $device; done
    both test -a remove $scsi""1; both test -a change /sys/class/net/dummy0
    for device in $scsi $scsi""1 /dev/loop0; do both test-builtin blkid $device; done
    mount -t tmpfs none /sys/firmware; mkdir -p /sys/firmware/efi/efivars
    { printf '\6\0\0\0'; printf 11111111-2222-3333-4444-555555555555 | sed 's/./&\x00/g'; printf '\0\0'; } \
      >/sys/firmware/efi/efivars/LoaderDevicePartUUID-4a67b082-0a4c-41cf-b6c7-440b29bb8c4f
    both test-builtin blkid $scsi; real trigger --settle $scsi; both test $scsi""2; umount /sys/firmware
    both test-builtin "blkid --offset=1048576 --noraid" $scsi
    for device in $links; do both test-builtin net_setup_link $device; done
    both test-builtin net_driver /sys/class/net/dummy0; both test-builtin "btrfs ready /dev/loop0" /dev/loop0`,
  kmod: `ours test-builtin "kmod load fs-xfs" /dev/null; ls /sys/module | grep -c '^xfs$'`,
  monitor: `
    cd /tmp
    echo 'KERNEL=="null|zero", TAG+="marked"' >/run/udev/rules.d/98-marked.rules; real control --reload
    sdbox udevadm monitor -p -s block/partition >ours & ours=$!
    udevadm monitor -p -s block/partition >real & real=$!
    sdbox udevadm monitor --json=short -k -s mem >json & json=$!
    sdbox udevadm monitor -s mem -t marked >udev & udev=$!
    setpriv --bounding-set=-net_admin sdbox udevadm monitor -k >slow 2>lost & slow=$!
    await 'echo change >/sys/class/mem/zero/uevent; [ -s ours -a -s real -a -s json -a -s udev -a -s slow ]'
    kill -STOP $slow
    ours trigger --settle --uuid --verbose $scsi >triggered
    for _ in $(seq 1000); do echo change >/sys/class/mem/null/uevent; done
    real settle -t 600
    await '[ $(grep -c mem/null udev) = 1000 -a $(grep -c mem/null json) = 1000 ]'
    kill -CONT $slow; await '[ -s lost ]'
    kill $ours $real $json $slow; kill -INT $udev
    for pid in $ours $json $udev; do try wait $pid; done
    cp ours real json triggered lost /rig/out/`,
  lock: String.raw`
    try ours lock -d $scsi""1 sh -c "flock -n $scsi true; echo \$?; exit 7"
    try flock $scsi sdbox udevadm lock -t 0.2 -d $scsi""2 echo ran
    try ours lock -d $scsi no-such-command`,
  wait: `
    (sleep 2; ip link add late type dummy) &
    try ours wait -t 90 --settle /sys/class/net/late /dev/disk/by-label/HELLO LABEL=HELLO
    try ours wait -t 0.2 /sys/devices/system/cpu/cpu0/cache; try ours wait --initialized=no /sys/devices/system/cpu/cpu0/cache
    (sleep 2; ip link del late) &
    try ours wait -t 90 --removed /sys/class/net/late`,
  control257: CONTROL,
  controlNewest: `
    ours info --cleanup-db
    ${newestDaemon.join(" ")} --daemon 2>/dev/null
    await '[ -S /run/udev/io.systemd.Udev ]'
    ${CONTROL}`,
};

const guest = await bootGuest({
  prelude: PRELUDE,
  checks,
  shares: [referenceRoot("sid"), PROJECT],
  qemuArguments: hardwareArguments(),
  timeoutSeconds: 1500,
});
const output = (name) => decodeBytes(readFileSync(`${guest.output}/${name}`));
const statuses = (...codes) => codes.map((code) => `status ${code}\n`).join("");

test("with no udevd, wait takes the kernel's nodes and finds tags", () => {
  expect(guest.checks.setUp).toEqual({ status: 0, stdout: "", stderr: "" });
  expect(guest.checks.waitAlone.stdout, guest.checks.waitAlone.stderr).toBe(statuses(0, 1, 0, 0));
  expect(guest.checks.waitAlone.stderr).toContain("UUID=1234 has not appeared");
});

test("a persistent address is the one that udevd sets", () => {
  expect(guest.checks.start.stdout, guest.checks.start.stderr).toMatch(/^(..:..:..:..:..:..\n)\1$/);
});

test("info, trigger, test and the builtins agree with 257", () => {
  const count = readdirSync(guest.output).filter((name) => name.startsWith("real-")).length;
  const steady = (text) => normalize(text).replace(/^ +ATTRS?\{(.*_time|stat|io\w+_cnt)\}.*\n/gm, "");
  const side = (name) => Array.from({ length: count }, (_, index) => steady(output(`${name}-${index + 1}`)));
  const [ours, real] = [side("ours"), side("real")];
  expect(count).toBeGreaterThan(40);
  expect(real.join("")).toMatch(/ID_PATH=.*-scsi-.*ID_PATH=.*-nvme-.*ID_NET_NAME_PATH=enp.*ID_PART_GPT_AUTO_ROOT=1/s);
  expect(ours.filter((text, index) => text !== real[index])).toEqual(
    real.filter((text, index) => text !== ours[index]),
  );
});

test("for every device, the simulation gives what udevd has stored", () => {
  expect(guest.checks.replay).toEqual({ status: 0, stdout: expect.stringMatching(/^\d{3,} devices\n$/), stderr: "" });
});

test("kmod names the module and loads nothing", () => {
  expect(guest.checks.kmod).toMatchObject({ stdout: "0\n", stderr: "Would load xfs for fs-xfs\n" });
});

test("monitor prints what 257 prints, all of a burst of 1,000 events, and ends cleanly", () => {
  expect(guest.checks.monitor).toEqual({ status: 0, stdout: statuses(0, 0, 0), stderr: "" });
  const events = (name) =>
    normalize(output(name))
      .replace(/\[\d+\.\d{6}\]/g, "")
      .split("\n\n")
      .sort();
  expect(events("ours")).toEqual(events("real"));
  expect(output("ours").match(/^(KERNEL|UDEV {2})\[/gm)).toHaveLength(4);
  const burst = output("json")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line))
    .filter(({ devpath }) => devpath.endsWith("/null"));
  expect(new Set(burst.map(({ properties }) => properties.SEQNUM)).size).toBe(1000);
  expect(burst[0]).toMatchObject({
    source: "kernel",
    action: "change",
    subsystem: "mem",
    properties: { DEVNAME: "/dev/null" },
  });
});

test("monitor says so when its queue has overflowed", () => {
  expect(output("lost")).toStartWith("Some events were lost");
});

test("trigger --settle hears of each of its events", () => {
  const lines = output("triggered").trim().split("\n");
  expect(lines).toHaveLength(12);
  expect(lines.slice(6).sort()).toEqual(
    lines
      .slice(0, 6)
      .map((line) => `settle ${line}`)
      .sort(),
  );
});

test("lock holds the whole disk, and passes the status on", () => {
  expect(guest.checks.lock.stdout).toBe(`1\n${statuses(7, 1, 1)}`);
});

test("beside udevd, wait needs a device to be initialized", () => {
  expect(guest.checks.wait.stdout, guest.checks.wait.stderr).toBe(statuses(0, 1, 0, 0));
});

test.each(["control257", "controlNewest"])("%s: each request takes effect", (name) => {
  expect(guest.checks[name].stdout, guest.checks[name].stderr).toBe(
    `status 0\nSEEN=yes\n${statuses(0, 1, 1, 0, 0, 0, 0, 1, 0)}`,
  );
});
