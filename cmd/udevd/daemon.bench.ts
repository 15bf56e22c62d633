// A cold plug and a storm beside 257's udevd, with Debian's rules and hardware database, on a made-up server.

import { cpSync } from "node:fs";
import type { Benchmark } from "../../testdata/rig/benchmark.ts";
import { Random } from "../../testdata/rig/random.ts";
import { referenceRoot } from "../../testdata/rig/reference.ts";
import { besideDaemon, type Side, SPARE_MAJOR } from "../../testdata/udev/daemon.ts";
import { debianHardwareDatabase } from "../../testdata/udev/debian.ts";
import { FakeMachine } from "../../testdata/udev/machine.ts";

/** A cold plug is short, so it takes many to see through the noise. */
const ROUNDS = { coldPlug: 25, storm: 3 };
const DISKS = 24;
const hex = (number: number, digits: number): string => number.toString(16).toUpperCase().padStart(digits, "0");

/** In the proportions of a two-socket server: most devices are processors, memory, ACPI, PCI and terminals. */
function server(): FakeMachine {
  const [machine, random] = [new FakeMachine(), new Random(1)];
  let minor = 0;
  const node = (name: string) => ({ MAJOR: SPARE_MAJOR, MINOR: minor++, DEVNAME: name });
  const many = (count: number, add: (index: number) => unknown) =>
    Array.from({ length: count }, (_, index) => add(index));
  many(64, (n) =>
    machine.add(`system/cpu/cpu${n}`, {
      bus: "cpu",
      uevent: { MODALIAS: "cpu:type:x86,ven0000fam0006mod0055:feature:,0000" },
    }),
  );
  many(256, (n) => machine.add(`system/memory/memory${n}`, { bus: "memory" }));
  many(200, (n) =>
    machine.add(`LNXSYSTM:00/PNP0C0F:${hex(n, 2)}`, { bus: "acpi", uevent: { MODALIAS: "acpi:PNP0C0F:" } }),
  );
  many(64, (n) => machine.add(`virtual/tty/tty${n}`, { class: "tty", uevent: node(`tty${n}`) }));
  many(32, (n) => machine.add(`virtual/vc/vcs${n}`, { class: "vc", uevent: node(`vcs${n}`) }));
  many(160, (n) => {
    const id = hex(0x2014 + random.between(0, 120), 4);
    const uevent = { MODALIAS: `pci:v00008086d0000${id}sv00008086sd00000000bc08sc80i00` };
    const path = `pci0000:00/0000:00:${hex(n >> 3, 2).toLowerCase()}.${n & 7}`;
    machine.add(path, { bus: "pci", uevent, attributes: { vendor: "0x8086", device: `0x${id}`, class: "0x088000" } });
    if (n >= DISKS) return;
    const name = `vd${String.fromCharCode(97 + n)}`;
    machine.add(`${path}/virtio${n}`, {
      bus: "virtio",
      driver: "virtio_blk",
      uevent: { MODALIAS: "virtio:d00000002v00001AF4" },
    });
    const disk = `${path}/virtio${n}/block/${name}`;
    machine.add(disk, {
      class: "block",
      uevent: { ...node(name), DEVTYPE: "disk", DISKSEQ: n + 1 },
      attributes: { serial: `S${n}` },
    });
    many(3, (index) => {
      const uevent = { ...node(`${name}${index + 1}`), DEVTYPE: "partition", PARTN: index + 1, DISKSEQ: n + 1 };
      machine.add(`${disk}/${name}${index + 1}`, {
        class: "block",
        uevent,
        attributes: { partition: String(index + 1) },
      });
    });
  });
  cpSync(`${referenceRoot()}/usr/lib/udev/rules.d`, `${machine.root}/etc/udev/rules.d`, { recursive: true });
  cpSync(debianHardwareDatabase(), `${machine.root}/etc/udev/hwdb.bin`);
  return machine;
}

// The nodes lead to no driver, so neither side has a disk to probe. Memory is the sum of all processes' PSS.
const COLD_PLUG = String.raw`
  grep -rsE '^(MINOR|DEVNAME)=' /sys/devices --include=uevent | sed 's/.*=//' | paste - - | while read -r minor name; do
    mknod /dev/$name $([[ $name = vd* ]] && echo b || echo c) ${SPARE_MAJOR} $minor; done
  all=$(udevadm trigger -nv); some=$(echo /sys/class/block/vd[ab]* /sys/class/tty/tty[1-9] /sys/bus/memory/devices/memory[1-3])
  announce --times=0 add $all; announce --times=0 change $some
  memory() { for pid in $daemon $(pgrep -P $daemon); do cat /proc/$pid/smaps_rollup; done 2>/dev/null | grep ^Pss: | tr -dc '0-9\n' | paste -sd+; }
  megabytes() { echo $((($(memory)) / 1024)); }
  begun=$EPOCHREALTIME; "${"$"}{udevd[@]}" 2>log & daemon=$!
  until [ -S udev/control ]; do sleep 0.002; done; udevadm control --ping
  from=$EPOCHREALTIME; send add $all`;
const STORM = "from=$EPOCHREALTIME; send --times=500 change $some";
const REPORT = "echo $begun $from $EPOCHREALTIME $(megabytes); state | md5sum; ls udev/data | wc -l";

interface Figures {
  /** Of the last job, and since the daemon was started. */
  seconds: number;
  secondsWithStart: number;
  megabytes: number;
  state: string;
}

type Round = Record<Side, Figures>;

function measure(machine: FakeMachine, jobs: readonly string[], side: Side): Figures {
  const [figures = "", ...state] = besideDaemon(machine, [...jobs, REPORT].join("\n"), { side }).stdout.split("\n");
  const [begun = 0, from = 0, to = 0, megabytes = 0] = figures.split(" ").map(Number);
  return { seconds: to - from, secondsWithStart: to - begun, megabytes, state: state.join(" ") };
}

function measureRounds(machine: FakeMachine, jobs: readonly string[], length: number): Round[] {
  return Array.from({ length }, () => {
    const round = { ours: measure(machine, jobs, "ours"), real: measure(machine, jobs, "real") };
    if (round.ours.state !== round.real.state) throw new Error("The two daemons left different states");
    return round;
  });
}

function printMedians(name: string, rounds: readonly Round[], time: "seconds" | "secondsWithStart"): void {
  const median = (side: Side, figure: typeof time | "megabytes"): number =>
    rounds.map((round) => round[side][figure]).sort((a, b) => a - b)[rounds.length >> 1] as number;
  const shown = (side: Side): string => `${median(side, time).toFixed(3)} s in ${median(side, "megabytes")} MB`;
  const ratio = (median("real", time) / median("ours", time)).toFixed(2);
  console.log(
    `${`udevd: ${name}`.padEnd(44)} ${ratio.padStart(6)}x   medians: sdbox ${shown("ours")}, systemd ${shown("real")}`,
  );
}

/** What counts is measured inside the namespaces, so the rows are printed here. */
export default function (): Benchmark[] {
  const machine = server();
  const coldPlugs = measureRounds(machine, [COLD_PLUG], ROUNDS.coldPlug);
  printMedians(`cold plug, ${machine.devices.length} devices`, coldPlugs, "seconds");
  printMedians("the same, with the daemon's start", coldPlugs, "secondsWithStart");
  printMedians("storm of 10,000 events", measureRounds(machine, [COLD_PLUG, STORM], ROUNDS.storm), "seconds");
  return [];
}
