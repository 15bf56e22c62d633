// The virtual machine that this system runs in, by the names of systemd-detect-virt(1).

import { encodeBytes } from "../../native/bytes.ts";
import { hypervisorSignature, processorId } from "../../native/cpuid.ts";
import { ENOENT, F_OK } from "../../native/libc/abi.ts";
import { tryReadString } from "../../native/libc/files/quiet-read.ts";
import { canAccess, ignoring, listDirectory } from "../../native/libc/mod.ts";
import { containerKind, firstLine } from "./container.ts";
import { smbiosEntryPath } from "./smbios.ts";

export const MACHINE_KINDS =
  "kvm amazon qemu bochs xen uml vmware oracle microsoft zvm parallels bhyve qnx acrn powervm apple sre google vm-other".split(
    " ",
  );

const OTHER = "vm-other";
const FIRMWARE_FIELDS = ["product_name", "sys_vendor", "board_vendor", "bios_vendor", "product_version"];

const FIRMWARE_VENDORS: Readonly<Record<string, RegExp>> = {
  kvm: /^(KVM|OpenStack|KubeVirt|Alibaba Cloud ECS)/,
  amazon: /^Amazon EC2/,
  qemu: /^QEMU/,
  vmware: /^(VMware|VMW)/,
  oracle: /^(innotek GmbH|VirtualBox)/,
  xen: /^Xen/,
  bochs: /^Bochs/,
  parallels: /^Parallels/,
  bhyve: /^BHYVE/,
  microsoft: /^Hyper-V/,
  apple: /^Apple Virtualization/,
  google: /^Google Compute Engine/,
};

/** These run on top of another hypervisor, or imitate one, which is what the processor then names. */
const KNOWN_BY_FIRMWARE = ["amazon", "google", "oracle", "parallels", "xen"];

const SIGNATURES = new Map([
  ["ACRNACRNACRN", "acrn"],
  ["Apple VZ", "apple"],
  ["bhyve bhyve ", "bhyve"],
  ["KVMKVMKVM", "kvm"],
  ["Linux KVM Hv", "kvm"],
  ["Microsoft Hv", "microsoft"],
  ["QNXQVMBSQG", "qnx"],
  ["SRESRESRESRE", "sre"],
  ["TCGTCGTCGTCG", "qemu"],
  ["VMwareVMware", "vmware"],
  ["XenVMMXenVMM", "xen"],
]);

/** Bit 4 of the BIOS's second byte of extended characteristics; undefined where that cannot be read. */
function firmwareSaysVirtual(): boolean | undefined {
  const bios = encodeBytes(tryReadString(smbiosEntryPath(0, 0)) ?? "");
  return bios.length > 0x13 && (bios[1] as number) > 0x13 ? ((bios[0x13] as number) & 0x10) !== 0 : undefined;
}

function byFirmware(): string | undefined {
  const fields = FIRMWARE_FIELDS.map((field) => firstLine(`/sys/class/dmi/id/${field}`) ?? "");
  const [vendor] = fields.flatMap((text) =>
    Object.keys(FIRMWARE_VENDORS).filter((kind) => FIRMWARE_VENDORS[kind]?.test(text)),
  );
  // EC2 also rents out real machines.
  if (vendor === "amazon") return (firmwareSaysVirtual() ?? !/\.metal(-|$)/.test(fields[0] ?? "")) ? vendor : undefined;
  return vendor ?? (firmwareSaysVirtual() ? OTHER : undefined);
}

function byProcessor(): string | undefined {
  const cpuid = processorId();
  if (cpuid === undefined) {
    if (!/^flags\s*:.* hypervisor\b/m.test(tryReadString("/proc/cpuinfo") ?? "")) return undefined;
    const clocks = firstLine("/sys/devices/system/clocksource/clocksource0/available_clocksource");
    return clocks?.includes("kvm-clock") ? "kvm" : OTHER;
  }
  const signature = hypervisorSignature(cpuid);
  return signature === undefined ? undefined : (SIGNATURES.get(signature) ?? OTHER);
}

function byHypervisorFile(): string | undefined {
  const type = firstLine("/sys/hypervisor/type");
  return type && (type === "xen" ? type : OTHER);
}

function byDeviceTree(): string | undefined {
  const hypervisor = tryReadString("/proc/device-tree/hypervisor/compatible")?.split("\0")[0];
  if (hypervisor !== undefined)
    return hypervisor === "linux,kvm" ? "kvm" : (/xen|vmware/.exec(hypervisor)?.[0] ?? OTHER);
  const nodes = ignoring([ENOENT], () => listDirectory("/proc/device-tree")) ?? [];
  return nodes.some(({ name }) => name.includes("fw-cfg")) ? "qemu" : undefined;
}

/** Xen's control domain counts as the machine itself. Bit 11 of the features is XENFEAT_dom0. */
function isXenHost(): boolean {
  const features = firstLine("/sys/hypervisor/properties/features");
  if (features !== undefined && Number.parseInt(features.slice(-4), 16) & (1 << 11)) return true;
  return features === undefined && (firstLine("/proc/xen/capabilities") ?? "").split(",").includes("control_d");
}

export function machineKind(): string | undefined {
  const firmware = byFirmware();
  if (firmware !== undefined && KNOWN_BY_FIRMWARE.includes(firmware)) return firmware;
  if (/^vendor_id\t: User Mode Linux/m.test(tryReadString("/proc/cpuinfo") ?? "")) return "uml";
  const hasXen = canAccess("/proc/xen", F_OK);
  if (hasXen && !isXenHost()) return "xen";
  const processor = byProcessor();
  // Other hypervisors pose as Hyper-V for the sake of Windows, so that answer yields to any specific one.
  const isVague = processor === undefined || processor === OTHER || processor === "microsoft";
  if (!isVague) return hasXen && processor === "xen" ? undefined : processor;
  if (hasXen) return processor;
  const answers = [firmware, byHypervisorFile(), byDeviceTree(), processor].filter((kind) => kind !== undefined);
  return answers.find((kind) => kind !== OTHER) ?? answers[0];
}

/** The innermost layer. */
export function virtualizationKind(): string {
  return containerKind() ?? machineKind() ?? "none";
}
