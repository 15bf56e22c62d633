// Network interfaces and input devices, with random traits.

import * as codes from "../../native/libc/devices/input.abi.ts";
import type { Random } from "../rig/random.ts";
import type { FakeMachine } from "./machine.ts";

/** Each of `traits` with the given probability. */
function some(random: Random, probability: number, traits: Record<string, string>): Record<string, string> {
  return Object.fromEntries(Object.entries(traits).filter(() => random.chance(probability)));
}

function addPciFunction(
  machine: FakeMachine,
  random: Random,
  parent: string,
  address: string,
  isBridge: boolean,
): string {
  const config = Buffer.alloc(64).fill(random.chance(0.3) ? 0x80 : 0, 0x0e, 0x0f);
  const modalias = `pci:v00008086d00001000sv00000000sd00000000${isBridge ? "bc06sc04" : "bc02sc00"}i00`;
  const traits = some(random, 0.2, {
    acpi_index: random.pick(["0", "3", "20000", "70000"]),
    index: "2",
    label: "Port 1",
    ari_enabled: "1",
    "firmware_node/sun": random.pick(["0", "17"]),
  });
  if (random.chance(0.3))
    machine.write(`/sys/bus/pci/slots/${machine.devices.length}/address`, `${address.slice(0, -2)}\n`);
  return machine.add(`${parent}/${address}`, { bus: "pci", attributes: { config, modalias, ...traits } });
}

function addController(machine: FakeMachine, random: Random, index: number): string {
  const hex = index.toString(16).padStart(2, "0");
  const domain = random.pick(["0000", "0000", "001a"]);
  const pci = (): string => {
    const bridge = random.chance(0.5) && addPciFunction(machine, random, "pcinet", `0002:${hex}:1c.0`, true);
    return addPciFunction(
      machine,
      random,
      bridge || "pcinet",
      `${domain}:${hex}:1${random.below(3)}.${random.below(2)}`,
      false,
    );
  };
  const usb = (parent: string): string =>
    machine.add(`${parent}/${index}-${random.pick(["1:1.0", "1.4:2.6"])}`, {
      bus: "usb",
      uevent: { DEVTYPE: "usb_interface" },
    });
  const virtualFunction = (): string => {
    const [physical, path] = [pci(), addPciFunction(machine, random, "pcinet", `0003:${hex}:02.3`, false)];
    machine.link(`/sys/devices/${path}/physfn`, `/sys/devices/${physical}`);
    machine.link(`/sys/devices/${physical}/virtfn11`, `/sys/devices/${path}`);
    return path;
  };
  const inDeviceTree = (): string => {
    const path = machine.add(`soc${index}.ethernet`, { bus: "platform" });
    machine.link(`/sys/devices/${path}/of_node`, `/sys/firmware/devicetree/base/soc/ethernet@${index}`);
    machine.write(`/sys/firmware/devicetree/base/aliases/ethernet${index}`, `/soc/ethernet@${index}\0`);
    return path;
  };
  const kinds = [
    ...[pci, pci, pci, pci, virtualFunction, inDeviceTree],
    () => machine.add(`${pci()}/virtio${100 + index}`, { bus: "virtio" }),
    () => usb(pci()),
    () => usb(machine.add(`dwc${index}`, { bus: "platform" })),
    () => machine.add(`${pci()}/bcma${index}:${random.below(2)}`, { bus: "bcma" }),
    () => machine.add(`qeth/0.${random.below(2)}.f5${hex}`, { bus: "ccwgroup" }),
    () => machine.add(`vio/300000${hex}`, { bus: "vio" }),
    () => machine.add(`platform/${random.pick(["HISI00C2", "BCM6E4E"])}:${hex}`, { bus: "platform" }),
    () => machine.add(`netdevsim${index}`, { bus: "netdevsim" }),
    () => machine.add(`vif-${index}`, { bus: "xen" }),
    () => "virtual",
  ];
  return (kinds[index % kinds.length] ?? pci)();
}

/** Returns their paths in /sys. */
export function addInterfaces(machine: FakeMachine, random: Random, count: number): string[] {
  return Array.from({ length: count }, (_, index) => {
    const [name, IFINDEX] = [`eth${index}`, index + 10];
    const type = random.pick(["1", "1", "1", "1", "1", "1", "32", "256", "772"]);
    const attributes = {
      type,
      iflink: `${random.chance(0.1) ? 1 : IFINDEX}`,
      addr_assign_type: random.pick(["0", "0", "1"]),
      address: type === "1" ? `${random.pick(["00:1b:21", "00:00:00"])}:0a:0b:0c` : "",
      dev_port: random.pick(["0", "0", "2"]),
      dev_id: "0x1",
      ...some(random, 0.4, { phys_port_name: random.pick(["p1", "pf0vf7", ""]) }),
    };
    const uevent = {
      ...some(random, 0.3, { DEVTYPE: random.pick(["wlan", "wwan", "dsa"]) }),
      INTERFACE: name,
      IFINDEX,
    };
    const lines = Object.entries(some(random, 0.1, { ADDRESS: "0", DEV_PORT: "no", PHYS_PORT_NAME: "0" }));
    const record = { id: `n${IFINDEX}`, lines: lines.map(([key, value]) => `E:ID_NET_NAME_ALLOW_${key}=${value}`) };
    const path = `${addController(machine, random, index)}/net/${name}`;
    return `/sys/devices/${machine.add(path, { class: "net", uevent, attributes, record })}`;
  });
}

const range = (first: number, end: number): number[] =>
  Array.from({ length: end - first }, (_, index) => first + index);

const INPUT_TRAITS = {
  "capabilities/ev": [[codes.EV_KEY], [codes.EV_KEY], [codes.EV_KEY], [codes.EV_REL], [codes.EV_REL], [codes.EV_SW]],
  "capabilities/rel": [[codes.REL_X, codes.REL_Y], [codes.REL_X], [codes.REL_WHEEL], [codes.REL_HWHEEL]],
  "capabilities/abs": [[0, 1], [0, 1], [0, 1], [2], [3], [16, 17], [53, 54], [46, 47]],
  "capabilities/key": [
    ...[range(1, 32), [29, 58, 69], [110, 113], [0x160], [0x230], [0x100, 0x101], [0x110], [0x110], [0x11f]],
    ...[[0x120], [0x130, 0x131], [0x140], [0x145], [0x14a], [0x14b], [0x220], [0x2c0]],
  ],
  properties: [[], [], [codes.INPUT_PROP_DIRECT], [codes.INPUT_PROP_POINTING_STICK]],
};

function bitmap(bits: readonly number[]): string {
  const mask = bits.reduce((all, bit) => all | (1n << BigInt(bit)), 0n).toString(16);
  return mask.replace(/\B(?=(.{16})+$)/g, " ").replace(/ 0+(?=\w)/g, " ");
}

/** Returns the paths in /sys of their event devices. */
export function addInputDevices(machine: FakeMachine, random: Random, count: number): string[] {
  return Array.from({ length: count }, (_, index) => {
    const bitmaps = Object.entries(INPUT_TRAITS).map(([name, groups]) => [
      name,
      bitmap(groups.filter(() => random.chance(name === "capabilities/key" ? 0.2 : 0.3)).flat()),
    ]);
    const attributes = { ...Object.fromEntries(bitmaps), "id/bustype": random.pick(["0003", "0018"]) };
    const parent = machine.add(`virtual/input/input${index}`, { class: "input", attributes });
    return `/sys/devices/${machine.add(`${parent}/event${index}`, { class: "input" })}`;
  });
}
