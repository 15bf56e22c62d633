// Each command as data; its code is loaded when it is chosen.

import type { Verb } from "../shared/options/mod.ts";
import type { Action } from "./settings.ts";

export interface Command extends Verb {
  /** Whether --root makes sense. */
  takesRoot?: boolean;
  takesDryRun?: boolean;
  /** Whether it changes files, and so needs an image to be writable. */
  writes?: boolean;
  load(): Promise<Action>;
}

const entries = () => import("./entries.ts");
const install = () => import("./install.ts");
const kernel = () => import("./kernel.ts");
const variables = () => import("./variables.ts");

export const VERBS: readonly Command[] = [
  {
    name: "status",
    help: "Show the firmware, the boot loaders and the default entry (the default command)",
    takesRoot: true,
    load: async () => (await import("./status.ts")).status,
  },
  {
    name: "check",
    help: "Look for anything that would stop the next boot or kernel update",
    takesRoot: true,
    load: async () => (await import("./check.ts")).check,
  },
  { name: "list", help: "Show the boot menu's entries", takesRoot: true, load: async () => (await entries()).list },
  {
    name: "unlink",
    operands: "ID",
    help: "Remove an entry and the files that only it uses",
    takesRoot: true,
    writes: true,
    takesDryRun: true,
    load: async () => (await entries()).unlink,
  },
  {
    name: "cleanup",
    help: "Remove the files in the entry token's directory that no entry uses",
    takesRoot: true,
    writes: true,
    takesDryRun: true,
    load: async () => (await entries()).cleanup,
  },
  {
    name: "set-default",
    operands: "ID",
    help: "Choose the entry for every boot",
    load: async () => (await variables()).setDefault,
  },
  {
    name: "set-oneshot",
    operands: "ID",
    help: "Choose the entry for the next boot",
    load: async () => (await variables()).setOneshot,
  },
  {
    name: "set-timeout",
    operands: "TIME",
    help: "Set how long the menu shows at every boot",
    load: async () => (await variables()).setTimeout,
  },
  {
    name: "set-timeout-oneshot",
    operands: "TIME",
    help: "Set how long the menu shows at the next boot",
    load: async () => (await variables()).setOneshotTimeout,
  },
  {
    name: "reboot-to-firmware",
    operands: "[BOOL]",
    help: "Show or set whether the next boot stops in the firmware's set-up",
    load: async () => (await variables()).rebootToFirmware,
  },
  {
    name: "install",
    help: "Put systemd-boot on the ESP and first in the firmware's boot order",
    takesRoot: true,
    writes: true,
    load: async () => (await install()).install,
  },
  {
    name: "update",
    help: "Replace older copies of systemd-boot on the ESP",
    takesRoot: true,
    writes: true,
    load: async () => (await install()).update,
  },
  {
    name: "remove",
    help: "Take systemd-boot off the ESP and out of the firmware",
    takesRoot: true,
    writes: true,
    load: async () => (await install()).remove,
  },
  {
    name: "is-installed",
    help: "Tell whether systemd-boot is on the ESP",
    takesRoot: true,
    load: async () => (await install()).isInstalled,
  },
  {
    name: "random-seed",
    help: "Write or refresh the seed on the ESP, and the system token",
    takesRoot: true,
    writes: true,
    load: async () => (await install()).randomSeed,
  },
  {
    name: "kernel-identify",
    operands: "FILE",
    help: "Print the kind of a kernel image: uki, addon, pe or unknown",
    load: async () => (await kernel()).identify,
  },
  {
    name: "kernel-inspect",
    operands: "FILE",
    help: "Print a kernel image's kind, command line, version and system",
    load: async () => (await kernel()).inspect,
  },
];
