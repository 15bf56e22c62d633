// What udevadm writes, and how it bears bad input, on a made-up machine.

import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { Random } from "../../testdata/rig/random.ts";
import { FakeMachine } from "../../testdata/udev/machine.ts";
import { addInterfaces } from "../../testdata/udev/peripherals.ts";
import { addStorage } from "../../testdata/udev/storage.ts";

function machineWithStorage() {
  const machine = new FakeMachine();
  addStorage(machine);
  return machine;
}

/** Runs `script`, in which $U is udevadm, for each side on a machine of its own. */
function expectSameEffect(script) {
  const [ours, real] = ["ours", "real"].map((side) => machineWithStorage().shell(`U=${side}\n${script}`).stdout);
  expect(ours).toBe(real);
  return ours;
}

test("trigger writes the action, and a UUID if asked", () => {
  const output = expectSameEffect(String.raw`
    $U trigger --action=add --subsystem-match=sound; $U trigger --sysname-match='card[0-9]*' --uuid -c bind >/run/id
    grep -r '^add\|^bind' /sys/devices | sed "s/$(cat /run/id)/UUID/" | sort`);
  expect(output).toMatch(/card0\/uevent:bind UUID\n/);
});

test("trigger stops at once on a read-only /sys, and goes on after one device that fails", () => {
  const output = expectSameEffect(`
    cd /sys/class/sound; rm hwC0D0/uevent; mkdir hwC0D0/uevent
    $U trigger -v -s sound; echo $?; cat pcmC0D0p/uevent
    mount -o remount,bind,ro /sys
    $U trigger -v -s sound; echo $?; $U trigger -q -s sound 2>&1; echo $?`);
  expect(output).toEndWith("card0\n1\n1\n");
});

test("--cleanup-db keeps what is marked to persist", () => {
  const output = expectSameEffect(`
    cd /run/udev; mkdir -p links/a links/b watch static_node-tags/t
    touch links/a/b8:4 links/a/b9:9 links/b/b9:9 watch/1 static_node-tags/t/x; chmod +t data/b8:4
    $U info --cleanup-db; echo $?; find . | sort`);
  expect(output).toContain("./data/b8:4\n./links\n./links/a\n./links/a/b8:4\n./static_node-tags\n./tags");
});

test("control --load-credentials", () => {
  const output = expectSameEffect(`
    mkdir /run/c; cd /run/c; echo a >udev.rules.50-a; echo b >udev.conf.b; echo c >other
    CREDENTIALS_DIRECTORY=/run/c $U control --load-credentials; echo $?
    cd /run/udev; stat -c '%n %a' *.d *.d/*; cat *.d/*`);
  expect(output).toContain("rules.d/50-a.rules 644");
});

test("in a chroot nothing is triggered or sent", () => {
  const script = "export SYSTEMD_IN_CHROOT=1; $U trigger -v && $U control --reload && $U settle && $U monitor; echo $?";
  expect(expectSameEffect(script)).toBe("0\n");
});

test("a device is found by its ID", () => {
  const machine = machineWithStorage();
  addInterfaces(machine, new Random(), 2);
  const { stdout } = machine.shell("ours info -q path b259:1 n11 +sound:card0 +drivers:scsi:sd +module:loop");
  expect(stdout.replace(/.*\//g, "")).toBe("nvme0n2p1\neth1\ncard0\nsd\nloop\n");
});

test("net_id names an interface by its alias in the device tree", () => {
  const machine = new FakeMachine();
  const path = addInterfaces(machine, new Random(1), 6).at(-1);
  expect(machine.shell(`ours test-builtin net_id ${path}`).stdout).toContain("ID_NET_NAME_ONBOARD=end5\n");
});

test("no bytes break out of the quoting of info -x, or reach a terminal", () => {
  const machine = new FakeMachine();
  const value = `a'; touch /run/ran; '$(touch /run/ran) "\\ \x1b[31m\udcff`;
  machine.add("virtual/input/input0", { class: "input", uevent: { NAME: `${value}\n$(touch /run/ran)=1` } });
  const { stdout } = machine.shell(
    `eval "$(ours info -x -q property /sys/class/input/input0)"; echo "$NAME"; ls /run | grep ran`,
  );
  expect(stdout).toBe(`${value}\n`);
  const onTerminal = machine.shell(`mkdir /dev/pts; mount -t devpts none /dev/pts; ln -s pts/ptmx /dev/ptmx
    export -f ours; SHELL=/bin/bash script -qc 'ours info -e' /dev/null`);
  expect(onTerminal.stdout).toContain(String.raw`\x1b[31m\xff`);
  expect(JSON.parse(machine.shell("ours info -e --json=short").stdout).NAME).toBe(value.toWellFormed());
});

test("devices that vanish do not disturb a listing", () => {
  const { stdout, stderr } = machineWithStorage().shell(`
    cd /sys/devices; (while [ ! -e /run/stop ]; do mv pci0000:00 gone; mv gone pci0000:00; done) &
    for _ in $(seq 5); do for words in 'info -e' 'info -t' 'trigger -nv /sys/devices/platform'; do
      ours $words >/dev/null || echo "$words failed"
    done; done; touch /run/stop; wait`);
  expect({ stdout, stderr }).toEqual({ stdout: "", stderr: "" });
});

test("test runs no foreign program and writes nothing", () => {
  const machine = machineWithStorage();
  machine.write(
    "run/udev/rules.d/a.rules",
    `PROGRAM="/bin/touch /run/a", RUN+="/bin/touch /run/b", ATTR{size}="1", SYMLINK+="c"\n`,
  );
  const { stdout, stderr } = machine.shell(
    "ours test /class/block/sd4 >/dev/null; ls /run/[ab] /dev/c; cat /sys/class/block/sd4/size",
  );
  expect(stdout).toBe("2048\n");
  expect(stderr).toContain("a.rules:1: Would write '1' to /sys/devices/");
  expect(readFileSync(`${machine.root}/run/udev/data/b8:4`, "utf8")).not.toContain("S:c");
});
