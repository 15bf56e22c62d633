// The lines of this machine's crypttab that belong in its initrd.

import { Failure } from "../../native/failure.ts";
import { ENOENT, O_PATH } from "../../native/libc/abi.ts";
import { type DeviceNumber, ignoring, isSameDevice, open } from "../../native/libc/mod.ts";
import { blockAttribute, deviceOfNode, lowerDevices, wholeDisk } from "../block/device.ts";
import { findDevice } from "../block/lookup.ts";
import { fileSystemDevices } from "../block/stack.ts";
import { readString } from "../fs/read.ts";
import { MARK } from "../install/mod.ts";
import { formatCrypttabLine, type VolumeEntry } from "../luks/crypttab.ts";

/** Debian's spelling of x-initrd.attach. */
const DEBIAN_MARK = "initramfs";

/** What is in use on the running system. */
export interface Usage {
  holdsSystem(entry: VolumeEntry): boolean;
  holdsSwap(entry: VolumeEntry): boolean;
}

function stackBelow(device: DeviceNumber): DeviceNumber[] {
  const disk = wholeDisk(device);
  return [device, ...(isSameDevice(disk, device) ? lowerDevices(device) : [disk]).flatMap(stackBelow)];
}

/** Whether the entry's volume is one of `devices` or below them, under its own name or, as in an installer, another. */
function isPartOf(devices: readonly DeviceNumber[], { name, source }: VolumeEntry): boolean {
  const volumes = devices.flatMap(stackBelow).filter((one) => blockAttribute(one, "dm/uuid")?.startsWith("CRYPT-"));
  if (volumes.length === 0) return false;
  if (volumes.some((volume) => blockAttribute(volume, "dm/name") === name)) return true;
  try {
    const path = findDevice(source);
    const device = path === undefined ? undefined : deviceOfNode(path);
    return device !== undefined && volumes.flatMap(lowerDevices).some((lower) => isSameDevice(lower, device));
  } catch (error) {
    if (error instanceof Failure) return false;
    throw error;
  }
}

export function currentUsage(): Usage {
  const system = ["/", "/usr"].flatMap((path) => {
    using directory = ignoring([ENOENT], () => open(path, O_PATH));
    return directory === undefined ? [] : fileSystemDevices(directory);
  });
  const swapNodes = ignoring([ENOENT], () => readString("/proc/swaps"))?.match(/^\/dev\/\S+/gm) ?? [];
  const swap = swapNodes.flatMap((node) => ignoring([ENOENT], () => deviceOfNode(node)) ?? []);
  return { holdsSystem: (entry) => isPartOf(system, entry), holdsSwap: (entry) => isPartOf(swap, entry) };
}

const optionsOf = ({ options }: VolumeEntry): string[] => options.match(/(?:\\.?|[^,\\])+/gs) ?? [];

function isNeededEarly(entry: VolumeEntry, usage: Usage): boolean {
  const keys = optionsOf(entry).map((option) => option.replace(/=.*/s, ""));
  // A key script is for Debian's own scripts to run, and swap and tmp start empty at each boot.
  if (keys.some((key) => ["keyscript", "swap", "tmp"].includes(key))) return false;
  if (keys.includes("x-initrd.attach") || keys.includes(DEBIAN_MARK) || usage.holdsSystem(entry)) return true;
  // Resuming needs the swap; but its key file would be on a root that is not mounted yet.
  return entry.keyFile === undefined && usage.holdsSwap(entry);
}

export function earlyCrypttab(entries: readonly VolumeEntry[], usage: Usage): string {
  const lines = entries
    .filter((entry) => isNeededEarly(entry, usage))
    .map((entry) => {
      const options = optionsOf(entry).filter((option) => option !== DEBIAN_MARK);
      return formatCrypttabLine({ ...entry, options: options.join(",") });
    });
  return `# ${MARK}\n${lines.join("")}`;
}
