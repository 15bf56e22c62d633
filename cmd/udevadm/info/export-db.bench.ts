// `udevadm info --export-db` beside systemd 257 and the newest: on this machine's sysfs, and on a made-up
// server with 2,000 disks and their entries in the database. The row for --version shows the start-up time.

import type { Benchmark } from "../../../testdata/rig/benchmark.ts";
import { referenceCommand } from "../../../testdata/rig/reference.ts";
import { mustRun, SDBOX } from "../../../testdata/rig/run.ts";
import { FakeMachine, normalize, quote } from "../../../testdata/udev/machine.ts";

type Wrap = (command: string[]) => string[];

function largeServer(): Wrap {
  const machine = new FakeMachine();
  for (let index = 0; index < 2000; index++) {
    const [host, name] = [index >> 6, `sd${index}`];
    const path = `pci0000:00/0000:00:01.0/host${host}/target${host}:0:0/${host}:0:0:${index}`;
    machine.add(path, { bus: "scsi", driver: "sd", uevent: { DEVTYPE: "scsi_device", MODALIAS: "scsi:t-0x00" } });
    const properties = Array.from({ length: 20 }, (_, number) => `E:ID_PROPERTY_${number}=value of ${name}`);
    const lines = [
      `S:disk/by-id/${name}`,
      `S:disk/by-path/${name}`,
      "I:1234567",
      ...properties,
      "G:systemd",
      "Q:systemd",
    ];
    const uevent = { MAJOR: 8, MINOR: index, DEVNAME: name, DEVTYPE: "disk", DISKSEQ: index + 1 };
    machine.add(`${path}/block/${name}`, { class: "block", uevent, record: { id: `b8:${index}`, lines } });
  }
  return (command) => machine.command(`exec ${command.map(quote).join(" ")}`);
}

function compare(name: string, args: string[], wrap: Wrap = (command) => command): Benchmark {
  const ours = wrap([SDBOX, "udevadm", ...args]);
  const older = wrap([...referenceCommand("udevadm"), ...args]);
  const newest = wrap([...referenceCommand("udevadm", "sid"), ...args]);
  const check = (): void => {
    const [our, their, latest] = [ours, older, newest].map((command) => normalize(mustRun(command)));
    const devices = (output = ""): number => output.split(/^P: |^\{/m).length;
    if (our !== their || devices(our) !== devices(latest)) throw new Error(`${name}: the outputs differ`);
  };
  return { name, ours, others: { "systemd 257": older, newest }, check, rounds: 5 };
}

export default function* (): Iterable<Benchmark> {
  yield compare("udevadm --version", ["--version"]);
  yield compare("udevadm info -e, this machine", ["info", "--export-db"]);
  const server = largeServer();
  yield compare("udevadm info -e, 4,000 devices", ["info", "--export-db"], server);
  yield compare("udevadm info -e --json, 4,000 devices", ["info", "--export-db", "--json=short"], server);
}
