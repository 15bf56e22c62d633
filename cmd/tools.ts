import type { CommandDef } from "citty";
import type { AnyTable } from "./shared/options/table.ts";

/** The headings of `sdbox --help`, in order. */
export const SUBJECTS = {
  logs: "Logs",
  devices: "Devices",
  encryption: "Encrypted volumes and secrets",
  boot: "Booting",
  system: "Files, images and the system",
};

export interface ToolEntry {
  name: string;
  aliases?: readonly string[];
  subject: keyof typeof SUBJECTS;
  summary: string;
  /** The release that added it, if not the first. Such a tool is installed only on request. */
  since?: number;
  /** Its callers look for it in /usr/lib/systemd, not on the PATH. */
  libexec?: true;
  /** `tables` gives the tool's option tables, its own first, for man pages and completions. */
  load(): Promise<{ default: CommandDef; tables?(): AnyTable[] | Promise<AnyTable[]> }>;
}

/** Each tool is a chunk of its own in the executable, loaded only when it is called. Sorted by name. */
export const TOOLS: readonly ToolEntry[] = [
  {
    name: "bootctl",
    subject: "boot",
    summary: "Install the boot loader, and list and check its entries",
    load: () => import("./bootctl/mod.ts"),
  },
  {
    name: "journalctl",
    subject: "logs",
    summary: "Read and search journals",
    load: () => import("./journalctl/mod.ts"),
  },
  {
    name: "kernel-install",
    aliases: ["installkernel"],
    subject: "boot",
    summary: "Put kernels on the boot partition, and take them off it",
    since: 2,
    load: () => import("./kernel-install/mod.ts"),
  },
  {
    name: "systemd-analyze",
    subject: "system",
    summary: "Evaluate conditions, versions, times and policies",
    since: 2,
    load: () => import("./analyze/mod.ts"),
  },
  {
    name: "systemd-bless-boot",
    libexec: true,
    subject: "boot",
    summary: "Mark this boot as good or bad, for boot counting",
    since: 2,
    load: () => import("./bless-boot/mod.ts"),
  },
  {
    name: "systemd-cat",
    subject: "logs",
    summary: "Send the output of a command to the journal",
    since: 2,
    load: () => import("./cat/mod.ts"),
  },
  {
    name: "systemd-creds",
    subject: "encryption",
    summary: "List, encrypt and decrypt credentials",
    since: 2,
    load: () => import("./creds/mod.ts"),
  },
  {
    name: "systemd-cryptenroll",
    subject: "encryption",
    summary: "Add and remove the ways to unlock a LUKS2 volume",
    load: () => import("./cryptenroll/mod.ts"),
  },
  {
    name: "systemd-cryptsetup",
    aliases: ["cryptsetup"],
    subject: "encryption",
    summary: "Unlock and detach encrypted volumes",
    libexec: true,
    load: () => import("./cryptsetup/mod.ts"),
  },
  {
    name: "systemd-detect-virt",
    subject: "system",
    summary: "Name the container or virtual machine",
    since: 2,
    load: () => import("./detect-virt/mod.ts"),
  },
  {
    name: "systemd-dissect",
    subject: "system",
    summary: "Describe, check and mount disk images",
    since: 2,
    load: () => import("./dissect/mod.ts"),
  },
  {
    name: "systemd-hwdb",
    subject: "devices",
    summary: "Compile and query the hardware database",
    since: 2,
    load: () => import("./hwdb/mod.ts"),
  },
  {
    name: "systemd-id128",
    subject: "system",
    summary: "Make and print 128-bit IDs",
    since: 2,
    load: () => import("./id128/mod.ts"),
  },
  {
    name: "systemd-journal-remote",
    subject: "logs",
    summary: "Write exported entries to a journal file",
    since: 2,
    libexec: true,
    load: () => import("./journal-remote/mod.ts"),
  },
  {
    name: "systemd-journald",
    subject: "logs",
    summary: "Collect messages in the journal",
    since: 2,
    libexec: true,
    load: () => import("./journald/mod.ts"),
  },
  {
    name: "systemd-measure",
    aliases: ["measure"],
    subject: "boot",
    summary: "Predict and sign the PCR values of a kernel image",
    libexec: true,
    load: () => import("./measure/mod.ts"),
  },
  {
    name: "systemd-notify",
    subject: "system",
    summary: "Report readiness to a supervisor or a host",
    since: 2,
    load: () => import("./notify/mod.ts"),
  },
  {
    name: "systemd-pcrextend",
    aliases: ["systemd-pcrphase"],
    subject: "boot",
    summary: "Measure boot phases into the TPM",
    libexec: true,
    load: () => import("./pcrextend/mod.ts"),
  },
  {
    name: "systemd-sbsign",
    libexec: true,
    subject: "boot",
    summary: "Sign EFI programs for Secure Boot",
    since: 2,
    load: () => import("./sbsign/mod.ts"),
  },
  {
    name: "systemd-tmpfiles",
    aliases: ["tmpfiles"],
    subject: "system",
    summary: "Create, clean and remove files as tmpfiles.d says",
    load: () => import("./tmpfiles/mod.ts"),
  },
  {
    name: "systemd-udevd",
    aliases: ["udevd"],
    subject: "devices",
    summary: "Set devices up by the udev rules as they come and go",
    since: 2,
    libexec: true,
    load: () => import("./udevd/mod.ts"),
  },
  {
    name: "udevadm",
    subject: "devices",
    summary: "Query devices, send events and test rules",
    load: () => import("./udevadm/mod.ts"),
  },
  {
    name: "ukify",
    libexec: true,
    subject: "boot",
    summary: "Build, sign and inspect unified kernel images",
    since: 2,
    load: () => import("./ukify/mod.ts"),
  },
];

export function findTool(name: string): ToolEntry | undefined {
  return TOOLS.find((tool) => tool.name === name || tool.aliases?.includes(name));
}
