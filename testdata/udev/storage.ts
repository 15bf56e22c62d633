// Disks and USB devices on many kinds of bus, laid out as their drivers lay them out in sysfs.

import type { FakeDevice, FakeMachine } from "./machine.ts";

function disk(machine: FakeMachine, parent: string, name: string, extra: FakeDevice = {}): string {
  const minor = machine.devices.length;
  const uevent = { MAJOR: 8, MINOR: minor, DEVNAME: name, DEVTYPE: "disk", DISKSEQ: minor };
  const lines = [
    `S:disk/by-id/${name}`,
    `S:disk/by-path/${minor}`,
    "I:1234",
    `E:ID_SERIAL=it's ${name}`,
    "G:systemd",
    "Q:systemd",
  ];
  const record = { id: `b8:${minor}`, lines };
  return machine.add(`${parent}/${name}`, { class: "block", uevent, record, attributes: { size: "2048" }, ...extra });
}

/** A host below `parent`, then `between` (the transport's directories), a target, a device and its disk. */
function scsiDisk(machine: FakeMachine, parent: string, address: string, between: string[] = []): string {
  const [host, bus, target] = address.split(":");
  let path = machine.add(`${parent}/host${host}`, { bus: "scsi", uevent: { DEVTYPE: "scsi_host" } });
  for (const name of between) path = machine.add(`${path}/${name}`);
  path = machine.add(`${path}/target${host}:${bus}:${target}`, { bus: "scsi", uevent: { DEVTYPE: "scsi_target" } });
  const attributes = { vendor: "Acme    ", model: "Big  Disk/2 ü  ", rev: "1.0 ", type: host === "21" ? "5" : "0" };
  path = machine.add(`${path}/${address}`, {
    bus: "scsi",
    driver: "sd",
    uevent: { DEVTYPE: "scsi_device" },
    attributes,
  });
  disk(machine, `${path}/block`, `sd${host}`);
  return path;
}

function addScsi(machine: FakeMachine, pci: (slot: string) => string): void {
  const describe = (kind: string, name: string, attributes: Record<string, string>) =>
    machine.add(`virtual/${kind}/${name}`, { class: kind, attributes });
  const controller = pci("01.0");
  const tape = scsiDisk(machine, controller, "4:0:1:2");
  machine.add(`${tape}/scsi_tape/nst0a`, { class: "scsi_tape" });
  scsiDisk(machine, controller, "6:1:0:300");
  const sata = pci("02.0");
  for (const [port, address] of ["7:0:0:0", "8:2:0:0", "9:0:1:0"].entries()) {
    scsiDisk(machine, machine.add(`${sata}/ata${port + 3}`), address);
    describe("ata_port", `ata${port + 3}`, { port_no: `${port + 1}` });
  }
  scsiDisk(machine, pci("03.0"), "10:0:0:16641", ["rport-10:0-1"]);
  describe("fc_transport", "target10:0:0", { port_name: "0x5006016141e0ffff" });
  scsiDisk(machine, pci("03.1"), "11:0:0:0", ["rport-11:0-1"]);
  for (const [host, phys, expander] of [
    [12, "1", []],
    [13, "4", []],
    [14, "1", ["port-14:9", "expander-14:0"]],
  ] as const) {
    scsiDisk(machine, pci(`04.${host - 12}`), `${host}:0:0:0`, [...expander, `port-${host}:0`, `end_device-${host}:0`]);
    describe("sas_port", `port-${host}:0`, { num_phys: phys });
    describe("sas_device", `end_device-${host}:0`, { phy_identifier: "5", sas_address: "0x5000c500aabbccdd" });
  }
  describe("sas_device", "expander-14:0", { sas_address: "0x500605b0000272bf" });
  scsiDisk(machine, "platform", "15:0:0:1", ["session3"]);
  describe("iscsi_session", "session3", { targetname: "iqn.2001-04.example:disk" });
  describe("iscsi_connection", "connection3:0", { persistent_address: "192.0.2.1", persistent_port: "3260" });
  const attributes = { device_id: "{f8b3781a-1e82-4818-a1c3-63d806ec15bb}" };
  const vmbus = machine.add("LNXSYSTM:00/VMBUS:01", { bus: "acpi" });
  scsiDisk(machine, machine.add(`${vmbus}/f8b3781a`, { bus: "vmbus", attributes }), "16:0:0:1");
}

function addUsb(machine: FakeMachine, controller: string): void {
  const device = (path: string, attributes: FakeDevice["attributes"]) =>
    machine.add(path, {
      bus: "usb",
      driver: "usb",
      uevent: { DEVTYPE: "usb_device" },
      attributes: { idVendor: "0781", idProduct: "55a1", bcdDevice: "0100", ...attributes },
    });
  const usbInterface = (path: string, bInterfaceClass: string, bInterfaceSubClass: string) =>
    machine.add(`${path}/${path.split("/").at(-1)}:1.0`, {
      bus: "usb",
      driver: "some-driver",
      uevent: { DEVTYPE: "usb_interface", MODALIAS: `usb:v0781p55A1d0100ic${bInterfaceClass}` },
      attributes: { bInterfaceClass, bInterfaceSubClass, bInterfaceNumber: "00" },
    });
  const hub = device(`${controller}/usb2`, { bDeviceProtocol: "03", idVendor: "1d6b", idProduct: "0003" });
  for (const [index, [bDeviceProtocol = "", speed = ""]] of ["00 12", "00 480", "01 480", "02 480", "00 1.5", "04 5"]
    .map((text) => text.split(" "))
    .entries()) {
    device(`${device(`${controller}/usb${index + 3}`, { bDeviceProtocol, speed })}/${index + 3}-1`, {});
  }
  const interfaces =
    "090400000208065000" + "07058102000200" + "090401000103010100" + "090402000208065000" + "07058102000200";
  const descriptors = Buffer.from(`120100020000004081075155000101020301090220000101008032${interfaces}`, "hex");
  const stick = device(`${hub}/2-1`, {
    manufacturer: " San Disk ",
    product: "Ultra\\x (ü)",
    serial: "4C53 01",
    descriptors,
  });
  scsiDisk(machine, usbInterface(stick, "08", "06"), "20:0:0:1");
  scsiDisk(machine, usbInterface(device(`${stick}/2-1.4`, { serial: "a,b", descriptors }), "08", "02"), "21:0:0:0");
  for (const [index, kind] of ["01", "03", "06", "07", "08", "09", "0e", "ff"].entries()) {
    const path = device(`${hub}/2-${index + 2}`, {
      product: "x".repeat(index * 12),
      serial: "é".repeat(index % 2),
      descriptors,
    });
    machine.add(`${usbInterface(path, kind, "04")}/misc/thing${index}`, { class: "misc" });
  }
}

export function addStorage(machine: FakeMachine): void {
  const pciBelow = (root: string, domain: string) => (slot: string) =>
    machine.add(`${root}/${domain}:00:${slot}`, {
      bus: "pci",
      uevent: { MODALIAS: "pci:v00008086d00002922sv00001AF4sd00001100bc01sc06i01" },
      attributes: { class: slot === "01.0" ? "0x030000" : "0x010601", vendor: "0x8086" },
    });
  const pci = pciBelow(machine.add("pci0000:00"), "0000");
  addScsi(machine, pci);
  addUsb(machine, pci("14.0"));
  const nvme = (parent: string, name: string) => machine.add(`${parent}/nvme/${name}`, { class: "nvme" });
  const namespace = { attributes: { nsid: "2" } };
  const bridged = machine.add(`${pci("1c.0")}/0000:02:00.0`, { bus: "pci", driver: "nvme" });
  const whole = disk(machine, nvme(bridged, "nvme0"), "nvme0n2", namespace);
  machine.add(`${whole}/nvme0n2p1`, {
    class: "block",
    uevent: { MAJOR: 259, MINOR: 1, DEVNAME: "nvme0n2p1", DEVTYPE: "partition" },
  });
  nvme(pci("1d.0"), "nvme1");
  disk(machine, machine.add("virtual/nvme-subsystem/nvme-subsys1", { class: "nvme-subsystem" }), "nvme1n2", namespace);
  disk(machine, `${machine.add(`${pci("05.0")}/virtio0`, { bus: "virtio" })}/block`, "vda");
  disk(machine, `${pci("06.0")}/block`, "cciss!c0d0");

  // As on arm64: PCI below a platform device, and virtio without PCI.
  const soc = machine.add(`${machine.add("platform")}/soc`, { bus: "platform" });
  const armPci = pciBelow(
    machine.add(`${machine.add(`${soc}/4010000000.pcie`, { bus: "platform" })}/pci0001:00`),
    "0001",
  );
  disk(machine, nvme(armPci("01.0"), "nvme2"), "nvme2n2", namespace);
  disk(
    machine,
    `${machine.add(`${machine.add(`${soc}/a003e00.virtio_mmio`, { bus: "platform" })}/virtio1`, { bus: "virtio" })}/block`,
    "vdb",
  );
  disk(machine, `${machine.add("vbd-768", { bus: "xen" })}/block`, "xvda");
  machine.add(`${machine.add(`${soc}/serio1`, { bus: "serio" })}/misc/pad`, { class: "misc" });
  machine.add(`${machine.add(`${soc}/9000000.pl022`, { bus: "amba" })}/spi0.3`, { bus: "spi" });
  for (const name of ["md0", "dm-10", "dm-2", "loop0", "zram0"]) disk(machine, "virtual/block", name);
  const card = machine.add(`${pci("1b.0")}/sound/card0`, { class: "sound" });
  for (const name of ["controlC0", "pcmC0D0p", "hwC0D0"]) machine.add(`${card}/${name}`, { class: "sound" });
  machine.write("/sys/module/loop/uevent", "");
}
