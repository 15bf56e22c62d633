// A guest with virtio, SCSI, SATA, NVMe, network and input devices, for udevadm beside a real udevd.

import { join } from "node:path";
import { mustRun } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";

const DEVICES = `virtio-scsi-pci scsi-hd,drive=scsi,serial=S1,scsi-id=2,lun=3 nvme,drive=nvme,serial=N1
  ide-hd,drive=sata,bus=ide.1 pcie-root-port,id=root1,slot=5,chassis=1 virtio-net-pci,bus=root1,romfile=
  virtio-net-pci,addr=1a.0,multifunction=on,acpi-index=7,romfile= virtio-net-pci,addr=1a.1,romfile=
  virtio-keyboard-pci virtio-tablet-pci`;

/** The arguments for QEMU; the disks are blank. */
export function hardwareArguments(): string[] {
  const directory = scratchDirectory();
  const drives = ["scsi", "nvme", "sata"].flatMap((name) => {
    mustRun(["truncate", "-s", "128M", join(directory, name)]);
    return ["-drive", `if=none,id=${name},format=raw,file=${join(directory, name)}`];
  });
  return [...drives, ...DEVICES.split(/\s+/).flatMap((device) => ["-device", device])];
}

export const PRELUDE = `
ours() { sdbox udevadm "$@"; }
real() { udevadm "$@"; }
# Keeps the output and status of both in /rig/out, for the test to compare.
both() {
  local n=$(($(cat /tmp/count 2>/dev/null) + 1))
  echo $n >/tmp/count
  for side in ours real; do { echo "$*"; $side "$@"; echo "status $?"; } >/rig/out/$side-$n 2>/dev/null; done
}
try() { "$@"; echo "status $?"; }
await() { for _ in $(seq 600); do eval "$1" && return; sleep 0.1; done; echo "never: $1"; }
scsi=/dev/$(basename /sys/bus/scsi/devices/*:0:2:3/block/*)
`;
