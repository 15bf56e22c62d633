// A made-up machine with a hub and four character devices below it, for the tests of udevd.

import { SPARE_MAJOR } from "./daemon.ts";
import { FakeMachine } from "./machine.ts";

/** Makes the nodes, and names the devices $hub and $toy0 to $toy3. `listen` starts a monitor, and `heard` shows it. */
export const TOY_PRELUDE = String.raw`
  hub=/sys/devices/platform/hub
  for minor in 0 1 2 3; do mknod -m 600 /dev/toy$minor c ${SPARE_MAJOR} $minor; declare toy$minor=$hub/toy/toy$minor; done
  listeners() { grep -c ' 00000002 ' /proc/net/netlink; }
  listen() { local n=$(listeners); udevadm monitor -up "$@" >"heard$1" & await "[ \$(listeners) -gt $n ]"; }
  heard() { sed -E 's/\[[0-9.]+\] //; s/^(SEQNUM|USEC_INITIALIZED)=[0-9]+$/\1/' "heard$1"; }`;

/** A name in `files` without a slash is that of a rules file. */
export function toyMachine(files: Readonly<Record<string, string>>): FakeMachine {
  const machine = new FakeMachine();
  machine.add("platform/hub", { bus: "platform", driver: "hub", attributes: { vendor: "Toy Co", size: "8" } });
  for (const [minor, name] of ["a", "b", "c", "d"].entries()) {
    const uevent = { MAJOR: SPARE_MAJOR, MINOR: minor, DEVNAME: `toy${minor}`, DEVTYPE: name };
    machine.add(`platform/hub/toy/toy${minor}`, { class: "toy", uevent, attributes: { name } });
  }
  for (const [path, text] of Object.entries(files)) {
    machine.write(path.includes("/") ? path : `run/udev/rules.d/${path}`, text);
  }
  return machine;
}
