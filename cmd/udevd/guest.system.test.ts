// Our daemon and 257's in turn on a real kernel, with Debian's rules; then ours with its own. One boot serves all tests.

import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { bootGuest } from "../../testdata/rig/guest/mod.ts";
import { PROJECT } from "../../testdata/rig/run.ts";
import { debianHardwareDatabase } from "../../testdata/udev/debian.ts";
import { hardwareArguments } from "../../testdata/udev/guest.ts";

/** daemon.system.test.ts has a larger one, since 10,000 events take two minutes here. */
const STORM = 500;

const files = {
  "hwdb.bin": { from: debianHardwareDatabase() },
  "ran.rules": `SUBSYSTEM=="block|net", KERNEL!="loop*", RUN+="/busybox/sh -c 'echo ran $env{ACTION} $name $env{ID_FS_LABEL} >>/run/ran'"\n`,
  "bin/ethtool": { from: Bun.which("ethtool", { PATH: "/usr/sbin:/sbin:/usr/bin" }) },
  "10-fast.link": `[Match]\nDriver=e1000e\n[Link]\nName=fast\nWakeOnLan=magic unicast\nRxBufferSize=512\nTxBufferSize=max
    RxFlowControl=no\nAutoNegotiationFlowControl=no\nRxCoalesceSec=40us\nAdvertise=100baset-full\nMDI=crossover\nReceivePacketSteeringCPUMask=all\n`,
};

const checks = {
  modules: `
    echo 0123456789abcdef0123456789abcdef >/etc/machine-id; chmod +x bin/ethtool; cp bin/ethtool /usr/bin
    for group in input kvm render sgx; do echo $group:x:$((900 + \${#group})): >>/etc/group; done
    mkdir -p /etc/modprobe.d /etc/systemd/network; cp 10-fast.link /etc/systemd/network
    printf 'blacklist %s\n' pcspkr bochs psmouse iTCO_wdt ppdev parport_pc >/etc/modprobe.d/a.conf
    mv hwdb.bin /usr/lib/udev
    reset; $ours --daemon; cold_plug -p 'MODALIAS=*'; await '[ -b $(scsi) -a -b /dev/sdb -a -b /dev/nvme0n1 ]'; settle; udevadm control --exit
    cut -d' ' -f1 /proc/modules | sort | tee /run/modules; modprobe -a veth dm-crypt`,
  real: `cut -d' ' -f1 /proc/modules | sort >/run/modules; scenario real >/dev/null; cut -d' ' -f1 /proc/modules | sort | comm -13 /run/modules -`,
  ours: "scenario ours | grep never",
  monitor: `
    cd /tmp; $ours --daemon; $ours; echo "second $?"
    udevadm monitor -u -s block/disk -t systemd >disks & disks=$!
    udevadm monitor -u -s mem >storm & storm=$!
    await '[ $(grep -c " 00000002 " /proc/net/netlink) = 2 ]'
    udevadm trigger --settle /dev/nvme0n1 /dev/zero; await 'grep -q nvme0n1 disks'; echo $(grep -c '^UDEV  ' disks)
    for ((n = 0; n < ${STORM}; n++)); do echo change >/sys/class/mem/null/uevent; done; settle
    await '[ $(grep -c mem/null storm) = ${STORM} ]'; grep -c mem/null storm; kill $disks $storm`,
  hung: `
    echo 'KERNEL=="dm-*", ENV{SYNTH_UUID}=="0", RUN{builtin}+="blkid"' >/run/udev/rules.d/99-probe.rules; udevadm control -R
    dmsetup create slow --table "0 2048 linear $(scsi) 0"; settle; dmsetup suspend slow
    udevadm trigger /dev/mapper/slow
    udevadm trigger --settle /dev/nvme0n1; udevadm settle -t 0 2>/dev/null; echo "busy $?"
    dmsetup resume --noudevsync slow; settle; dmsetup remove slow; rm /run/udev/rules.d/99-probe.rules`,
  killed: `
    udevadm control --exit; reset; $ours --daemon; cold_plug -s block -s net
    side=killed; mkswap -q -L before /dev/nvme0n1; ip link add gone index 95 type dummy; settle
    echo 'KERNEL=="nvme0n1", PROGRAM="/busybox/sh -c \\x27: >/run/stuck; sleep 600\\x27"' | sed 's/="/=e"/2' >/run/udev/rules.d/99-stuck.rules
    udevadm control -R; mkswap -q -L after /dev/nvme0n1; await '[ -e /run/stuck ]'
    kill -KILL $(pgrep -ox systemd-udevd); rm /run/udev/rules.d/99-stuck.rules; ip link del gone
    grep -c ID_PROCESSING /run/udev/data/b259:0; await '$ours --daemon 2>/dev/null'; cold_plug -s block -s net; snapshot restarted
    udevadm control --exit; reset; $ours --daemon; cold_plug -s block -s net; snapshot fresh`,
  keyboard: `
    cat >/run/udev/rules.d/99-keys.rules <<'END'
KERNEL=="event*", DRIVERS=="atkbd", ENV{KEYBOARD_KEY_a0}="!prog3", ENV{KEYBOARD_KEY_f7}="!", ENV{KEYBOARD_KEY_a1}="nothing"
KERNEL=="event*", ATTRS{name}=="*Tablet", ENV{EVDEV_ABS_00}="0:1000:10", ENV{EVDEV_ABS_01}=":500:20"
KERNEL=="event*", IMPORT{builtin}="keyboard"
END
    has_prog3() { local words=($(cat /sys/bus/serio/drivers/atkbd/serio*/input/*/capabilities/key)); echo $((0x\${words[-4]} >> (202 - 192) & 1)); }
    has_prog3; udevadm control -R; udevadm trigger --settle -s input; has_prog3
    cat /sys/bus/serio/drivers/atkbd/serio*/force_release
    udevadm test-builtin input_id $(dirname $(grep -l Tablet /sys/class/input/input*/name))/event* 2>/dev/null | grep _MM`,
  ownRules: `
    disk=$(scsi); partition 1 2 | udevadm lock -d $disk sfdisk -q $disk; settle; make_ext4 $disk""1 1 'a label'; make_luks $disk""2
    sample="-s block -s net -s input -s mem -s vc -s virtio"; cold_plug $sample; cold_plug -y tty -y tty1 -y ttyS0
    side=debian; snapshot rules; cryptsetup close vault; udevadm control --exit; reset
    mv /usr/lib/udev /usr/lib/systemd/network /usr/sbin/dmsetup /tmp; sdbox hooks udev-rules /
    modprobe -r virtio_net evdev; $ours --daemon; cold_plug $sample; cold_plug -y tty -y tty1 -y ttyS0
    cryptsetup open --key-file /run/key $disk""2 vault; side=own; snapshot rules; cryptsetup close vault; udevadm control --exit`,
  readOnly: `
    SYSTEMD_PROC_CMDLINE=udev.blockdev_read_only $ours --daemon; udevadm trigger -c add --settle /dev/nvme0n1 /dev/loop0
    udevadm trigger --settle /dev/sda; blockdev --getro /dev/nvme0n1 /dev/loop0 /dev/sda; udevadm control --exit`,
};

const guest = await bootGuest({
  prelude: readFileSync(`${PROJECT}/testdata/udev/daemon-guest.sh`, "utf8"),
  checks,
  files,
  qemuArguments: [
    ...hardwareArguments(),
    "-device",
    "pcie-root-port,id=root2,slot=6,chassis=2",
    "-device",
    "e1000e,bus=root2,romfile=",
  ],
  timeoutSeconds: 3000,
});

/** Sorted, and without what counts up or is random: times, disk and interface numbers, and LVM's IDs. */
function snapshot(name) {
  const text = readFileSync(`${guest.output}/${name}`, "utf8")
    .replace(/:I:\d+$/gm, ":I")
    .replace(/(diskseq(?:\/|\\x2f))\d+/g, "$1N")
    .replace(/\/n\d+\b/g, "/nN")
    .replace(/^\d+: /gm, "")
    // Debian's rules give both nodes this link at one priority, so with either daemon the later event has it.
    .replace(/(-mouse -> \.\.\/)(js|mouse)0$/gm, "$1js0 or mouse0")
    .replace(/LVM-\w{64}|\b\w{6}(-\w{4}){5}-\w{6}\b/g, "LVM-ID");
  return text.split("\n").sort();
}

const stages = readdirSync(guest.output).flatMap((name) => /^real-(.*)/.exec(name)?.[1] ?? []);

test("a cold plug loads the modules that 257's would, but for the blacklist", () => {
  const loaded = guest.checks.modules.stdout.split("\n");
  expect(loaded).toEqual(expect.arrayContaining(["ahci", "evdev", "e1000e", "nvme", "sd_mod", "virtio_net"]));
  expect(loaded).not.toContain("pcspkr");
  // Those of the ciphers are the kernel's own doing.
  expect(guest.checks.real.stdout.split("\n").filter((name) => !/^$|aes|xts|crypt|gf128|essiv/.test(name))).toEqual([]);
});

test.each(stages)("the same database, links, nodes and effects as with 257: %s", (stage) => {
  expect(snapshot(`ours-${stage}`)).toEqual(snapshot(`real-${stage}`));
});

test("the stages did what they are named after", () => {
  expect(guest.checks.ours.stdout).toBe("");
  const expected = {
    "cold-plug": /^\/dev\/disk\/by-id\/nvme-QEMU_NVMe_Ctrl_N1 ->/m,
    partitioned: /by-label\/first\\x20label -> .*sd.1$/m,
    relabelled: /^ran change sd.1 second/m,
    luks: /by-label\/inside -> .*dm-0$/m,
    lvm: /^\/dev\/vg\/lv -> /m,
    repartitioned: /by-partlabel\/part\\x205 -> /,
    removed: /^ran remove sd.2/m,
    added: /^ran add sd.2/m,
    interfaces: /^fast: /m,
    unplugged: /^ran remove v1/m,
    ethtool: /^\tWake-on: ug$/m,
  };
  for (const [stage, pattern] of Object.entries(expected))
    expect(snapshot(`ours-${stage}`).join("\n")).toMatch(pattern);
});

test("257's monitor hears each event of a storm", () => {
  const [second, disks, heard] = guest.checks.monitor.stdout.split("\n");
  expect([second, disks, heard]).toEqual(["second 1", "1", String(STORM)]);
  expect(guest.checks.monitor.stderr).toContain("another udevd");
});

test("a probe that hangs does not hold up that of another disk", () => {
  expect(guest.checks.hung.stdout).toBe("busy 1\n");
});

test("after SIGKILL in mid-event, a restart and a trigger give what a fresh start does", () => {
  expect(guest.checks.killed.stdout).toBe("1\n");
  const settled = (name) => snapshot(name).filter((line) => !line.startsWith("ran "));
  expect(settled("killed-restarted")).toEqual(settled("killed-fresh"));
  expect(settled("killed-restarted")).toContain("/dev/disk/by-label/after -> ../../nvme0n1");
});

test("keyboard maps keys, forces their release and corrects axes", () => {
  expect(guest.checks.keyboard.stdout).toMatch(/^0\n1\n160,247(,.*)?\nID_INPUT_WIDTH_MM=100\nID_INPUT_HEIGHT_MM=25\n$/);
});

test("our own rules give Debian's names, groups and modes, with no helper programs", () => {
  const [own, debian] = ["own", "debian"].map((side) => snapshot(`${side}-rules`));
  const links = (lines) => lines.filter((line) => /^\/dev\/(disk|mapper)\/.* -> /.test(line));
  // Debian has further spellings of the same paths, and links to a disk's partitions below its path.
  const essential = links(debian).filter((line) => !/-part\/|virtio-pci-|ata-\d+(-part\d)? /.test(line));
  expect(links(own)).toEqual(essential);
  expect(essential.join("\n")).toMatch(/by-id\/ata-QEMU.*by-id\/scsi-0QEMU.*by-label\/inside.*mapper\/vault/s);
  const nodes = (lines) => lines.filter((line) => /^\/dev\/(sd|nvme|tty|input\/ev|vcs|mem|dm-|loop)\S* \d/.test(line));
  expect(nodes(own)).toEqual(nodes(debian));
  const interfaces = (lines) => lines.flatMap((line) => /^(en\w+): /.exec(line)?.[1] ?? []);
  expect(interfaces(own)).toEqual(interfaces(debian));
  expect(interfaces(own)).toContain("enp1s0");
});

test("udev.blockdev_read_only protects physical disks as they are added", () => {
  expect(guest.checks.readOnly.stdout).toBe("1\n0\n0\n");
});
