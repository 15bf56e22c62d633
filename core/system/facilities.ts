// What the tools need of the kernel, the hardware and the daemons. Looking loads no module and opens no device.
// What cannot be read cannot be used either.

import { F_OK } from "../../native/libc/abi.ts";
import { canAccess, ifPossible, listDirectory } from "../../native/libc/mod.ts";
import { joinPath } from "../fs/path.ts";
import { readString } from "../fs/read.ts";
import type { Costs } from "./libraries.ts";

export interface Finding {
  kind: "library" | "kernel" | "device" | "service";
  name: string;
  /** "loadable" is a kernel module that is installed but not loaded. */
  state: "present" | "loadable" | "missing";
  detail: string;
  costs: Costs;
  /** For a library: the oldest release that will do, and what only releases later than this one can do. */
  lowest?: string | undefined;
  lacks?: { version: string; costs: Costs }[] | undefined;
}

/** Signs of a facility: a path that exists, a directory with an entry, or a word in a file. */
type Sign = string | { entryIn: string } | { word: string; in: string };

interface Facility extends Pick<Finding, "kind" | "name" | "costs"> {
  sign: Sign;
  /** The kernel module that provides it. */
  module?: string;
}

const ATTACH = { "systemd-cryptsetup": "attach, detach" };
const forImages = (kind = ""): Costs => {
  const cost = `--image=${kind}`;
  return { bootctl: cost, journalctl: cost, "systemd-dissect": `mounting images${kind}`, "systemd-tmpfiles": cost };
};
const EFI_VARIABLES = {
  bootctl: "set-default, set-oneshot and all else that uses EFI variables",
  "systemd-bless-boot": "everything",
  "systemd-pcrextend": "noticing a measured boot",
};

const fileSystem = (name: string, costs: Costs): Facility => ({
  kind: "kernel",
  name,
  sign: { word: name, in: "/proc/filesystems" },
  module: name,
  costs,
});

const FACILITIES: readonly Facility[] = [
  {
    kind: "kernel",
    name: "sysfs",
    sign: "/sys/dev/block",
    costs: {
      bootctl: "finding the ESP and the root device",
      "systemd-cryptsetup": "UUID= and other tags",
      "systemd-udevd": "everything",
      udevadm: "info, trigger, wait, test",
    },
  },
  {
    kind: "kernel",
    name: "device-mapper",
    sign: { word: "device-mapper", in: "/proc/misc" },
    module: "dm-mod",
    costs: { ...ATTACH, ...forImages(" with LUKS or verity") },
  },
  {
    kind: "kernel",
    name: "dm-crypt",
    sign: "/sys/module/dm_crypt",
    module: "dm-crypt",
    costs: { ...ATTACH, ...forImages(" with LUKS") },
  },
  {
    kind: "kernel",
    name: "dm-verity",
    sign: "/sys/module/dm_verity",
    module: "dm-verity",
    costs: forImages(" with verity"),
  },
  {
    kind: "kernel",
    name: "loop",
    sign: { word: "loop", in: "/proc/devices" },
    module: "loop",
    costs: { ...forImages(), "systemd-cryptsetup": "attaching a file" },
  },
  { kind: "kernel", name: "keyring", sign: "/proc/keys", costs: { "systemd-cryptsetup": "cached passwords" } },
  {
    kind: "kernel",
    name: "inotify",
    sign: "/proc/sys/fs/inotify",
    costs: { journalctl: "--follow without delay", "systemd-udevd": "everything", udevadm: "settle" },
  },
  fileSystem("efivarfs", EFI_VARIABLES),
  ...["ext4", "btrfs", "xfs", "vfat", "erofs", "squashfs"].map((name) => fileSystem(name, forImages(` with ${name}`))),
  { kind: "device", name: "mapper-control", sign: "/dev/mapper/control", module: "dm-mod", costs: ATTACH },
  { kind: "device", name: "loop-control", sign: "/dev/loop-control", module: "loop", costs: forImages() },
  { kind: "device", name: "efi-variables", sign: { entryIn: "/sys/firmware/efi/efivars" }, costs: EFI_VARIABLES },
  {
    kind: "device",
    name: "tpm",
    sign: "/dev/tpmrm0",
    costs: {
      "systemd-analyze": "srk, the values in pcrs",
      "systemd-creds": "credentials with a TPM key",
      "systemd-cryptenroll": "--tpm2-device=auto",
      "systemd-cryptsetup": "TPM2 tokens",
      "systemd-measure": "status, verify, --current",
      "systemd-pcrextend": "every measurement",
    },
  },
  {
    kind: "device",
    name: "tpm-event-log",
    sign: "/sys/kernel/security/tpm0/binary_bios_measurements",
    costs: { "systemd-measure": "naming the cause of a mismatch in verify" },
  },
  { kind: "device", name: "kmsg", sign: "/dev/kmsg", costs: { "systemd-journald": "the kernel's messages" } },
  {
    kind: "device",
    name: "hidraw",
    sign: { entryIn: "/sys/class/hidraw" },
    costs: { "systemd-cryptenroll": "--fido2-device=", "systemd-cryptsetup": "FIDO2 tokens" },
  },
  {
    kind: "service",
    name: "udevd",
    sign: "/run/udev/control",
    costs: { udevadm: "control, monitor --udev, udev's properties in info" },
  },
  {
    kind: "service",
    name: "journald",
    sign: "/run/systemd/journal/io.systemd.journal",
    costs: { journalctl: "--sync, --flush, --rotate, --relinquish-var", "systemd-cat": "everything" },
  },
];

function look(sign: Sign, root: string): { isThere: boolean; detail: string } {
  if (typeof sign === "string") {
    const isThere = canAccess(joinPath(root, sign), F_OK);
    return { isThere, detail: isThere ? sign : `no ${sign}` };
  }
  if ("entryIn" in sign) {
    const isThere = Boolean(ifPossible(() => listDirectory(joinPath(root, sign.entryIn)).length));
    return { isThere, detail: isThere ? sign.entryIn : `nothing in ${sign.entryIn}` };
  }
  const isThere = ifPossible(() => readString(joinPath(root, sign.in)).split(/\s+/).includes(sign.word)) ?? false;
  return { isThere, detail: `${isThere ? "" : "not "}in ${sign.in}` };
}

/** The names in one of depmod's lists, with "-" for "_". */
function moduleNames(path: string): Set<string> {
  const lines = (ifPossible(() => readString(path)) ?? "").matchAll(/^[^:\n]*?([^/:\n]+)\.ko/gm);
  return new Set(lines.map(([, name = ""]) => name.replaceAll("_", "-")));
}

/** `release` is that of the running kernel. */
export function checkFacilities(release: string, { root = "/" } = {}): Finding[] {
  const modules = joinPath(root, "lib/modules", release);
  const [builtIn, loadable] = [moduleNames(`${modules}/modules.builtin`), moduleNames(`${modules}/modules.dep`)];
  return FACILITIES.map(({ kind, name, sign, module = "", costs }): Finding => {
    const { isThere, detail } = look(sign, root);
    const isLoaded = canAccess(joinPath(root, "sys/module", module.replaceAll("-", "_")), F_OK);
    if (isThere) return { kind, name, state: "present", detail, costs };
    if (kind === "kernel" && builtIn.has(module)) return { kind, name, state: "present", detail: "built in", costs };
    if (loadable.has(module) && !isLoaded) return { kind, name, state: "loadable", detail: `module ${module}`, costs };
    return { kind, name, state: "missing", detail, costs };
  });
}
