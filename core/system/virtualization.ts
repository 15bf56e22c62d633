// What this system runs in, by the names of systemd-detect-virt(1). JavaScript cannot execute CPUID, so this
// goes by what the kernel and the firmware show.

import { F_OK } from "../../native/libc/abi.ts";
import { canAccess } from "../../native/libc/mod.ts";
import { tryReadString } from "../../native/libc/quiet-read.ts";

const FIRMWARE_VENDORS: readonly [RegExp, string][] = [
  [/^Amazon EC2/m, "amazon"],
  [/^Google Compute Engine/m, "google"],
  [/^(innotek GmbH|VirtualBox)/m, "oracle"],
  [/^(KVM|OpenStack|KubeVirt)/m, "kvm"],
  [/^QEMU/m, "qemu"],
  [/^VMW/im, "vmware"],
  [/^Xen/m, "xen"],
  [/^Bochs/m, "bochs"],
  [/^Parallels/m, "parallels"],
  [/^BHYVE/m, "bhyve"],
  [/^Hyper-V/m, "microsoft"],
  [/^Apple Virtualization/m, "apple"],
];

const firstLine = (path: string): string | undefined => tryReadString(path)?.split("\n")[0] || undefined;

export function containerKind(): string | undefined {
  if (/microsoft|WSL/i.test(firstLine("/proc/sys/kernel/osrelease") ?? "")) return "wsl";
  const declared =
    firstLine("/run/host/container-manager") ??
    firstLine("/run/systemd/container") ??
    /(?:^|\0)container=([^\0]+)/.exec(tryReadString("/proc/1/environ") ?? "")?.[1];
  if (declared !== undefined && declared !== "oci") return declared;
  if (canAccess("/run/.containerenv", F_OK)) return "podman";
  return canAccess("/.dockerenv", F_OK) ? "docker" : declared && "container-other";
}

function machineKind(): string | undefined {
  const fields = ["product_name", "sys_vendor", "board_vendor", "bios_vendor", "product_version"];
  const firmware = fields.map((field) => firstLine(`/sys/class/dmi/id/${field}`)).join("\n");
  const vendor = FIRMWARE_VENDORS.find(([mark]) => mark.test(firmware))?.[1];
  const clocks = firstLine("/sys/devices/system/clocksource/clocksource0/available_clocksource") ?? "";
  if ((vendor === undefined || vendor === "qemu") && clocks.includes("kvm-clock")) return "kvm";
  if (vendor !== undefined) return vendor;
  if (firstLine("/sys/hypervisor/type") === "xen") return "xen";
  return /^flags\s*:.* hypervisor\b/m.test(tryReadString("/proc/cpuinfo") ?? "") ? "vm-other" : undefined;
}

export function virtualizationKind(): string {
  return containerKind() ?? machineKind() ?? "none";
}
