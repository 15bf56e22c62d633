// The status in systemd's layout, labels included: scripts search it.

import { filesOf } from "../../core/boot/entries/entry.ts";
import { statusOf } from "../../core/boot/files.ts";
import type { Feature, Stage, StageReport } from "../../core/boot/loader-interface.ts";
import type { Partition } from "../../core/boot/partitions.ts";
import type { FirmwareStatus } from "../../core/boot/status.ts";
import { formatOptionNumber } from "../../core/efi/boot-options.ts";
import { bold, paint, underline } from "../shared/output/color.ts";
import { printLine } from "../shared/output/stdout.ts";
import { glyph } from "../shared/output/terminal.ts";
import { branch, printField, safe } from "./fields.ts";
import { printEntry } from "./show-entry.ts";
import type { Status } from "./status-facts.ts";

const LOADER_FEATURES: Record<Feature<"Loader">, string> = {
  bootCounting: "Boot counting",
  timeout: "Menu timeout control",
  oneShotTimeout: "One-shot menu timeout control",
  defaultEntry: "Default entry control",
  oneShotEntry: "One-shot entry control",
  xbootldr: "Support for XBOOTLDR partition",
  randomSeed: "Support for passing random seed to OS",
  drivers: "Load drop-in drivers",
  sortKey: "Support Type #1 sort-key field",
  savedEntry: "Support @saved pseudo-entry",
  devicetree: "Support Type #1 devicetree field",
  secureBootEnroll: "Enroll SecureBoot keys",
  retainShim: "Retain SHIM protocols",
  menuDisable: "Menu can be disabled",
  multiProfileUki: "Multi-Profile UKIs are supported",
};

const STUB_FEATURES: Record<Feature<"Stub">, string> = {
  loaderPartition: "Stub sets loader partition information",
  credentials: "Picks up credentials from boot partition",
  systemExtensions: "Picks up system extension images from boot partition",
  configurationExtensions: "Picks up configuration extension images from boot partition",
  threePcrs: "Measures kernel+command line+sysexts",
  randomSeed: "Support for passing random seed to OS",
  cmdlineAddons: "Pick up .cmdline from addons",
  cmdlineSmbios: "Pick up .cmdline from SMBIOS Type 11",
  devicetreeAddons: "Pick up .dtb from addons",
  multiProfileUki: "Stub understands profile selector",
  stubPartition: "Stub sets stub partition information",
};

const heading = (title: string): void => printLine(underline(`${title}:`));
const byUuid = (uuid: string): string => `/dev/disk/by-partuuid/${uuid}`;
const mountedAt = ({ path, uuid }: Partition): string => safe(uuid === undefined ? path : `${path} (${byUuid(uuid)})`);

function tpmSupport({ firmware, driver }: FirmwareStatus["tpm2"]): string {
  if (firmware === driver) return firmware ? paint("boldGreen", "yes") : paint("boldYellow", "no");
  return paint("boldRed", firmware ? "firmware only, driver unavailable" : "driver only, firmware unavailable");
}

function measurement(pcr: string | undefined): string {
  if (pcr === undefined) return "no";
  return pcr === "11" ? paint("boldGreen", "yes") : `${paint("boldRed", "failed")} (Object is remote)`;
}

function printSystem(firmware: FirmwareStatus): void {
  const { type = "n/a", vendor = "n/a", secureBoot, setupRequest } = firmware;
  const field = (label: string, value: string): void => printField(label, value, 14);
  const state = firmware.isSecureBootEnabled ? paint("boldGreen", "enabled") : "disabled";
  field("Firmware", bold(safe(`${type} (${vendor})`)));
  field("Firmware Arch", firmware.architecture);
  field("Secure Boot", secureBoot === "disabled" ? state : `${state} (${secureBoot})`);
  field("TPM2 Support", tpmSupport(firmware.tpm2));
  field("Measured UKI", measurement(firmware.measuredPcr));
  field("Boot into FW", setupRequest === "active" ? paint("boldYellow", setupRequest) : setupRequest);
  printLine();
}

function printFeatures(stage: StageReport<Stage>, texts: Record<string, string>, partitionText: string): void {
  const mark = (has: boolean, text: string): string =>
    `${has ? paint("boldGreen", glyph("✓", "+")) : paint("boldRed", glyph("✗", "-"))} ${text}`;
  const lines = Object.entries(texts).map(([name, text]) =>
    mark(
      stage.features.some((has) => has === name),
      text,
    ),
  );
  printField("Product", bold(safe(stage.product ?? "")));
  printField("Features", [...lines, mark(stage.partitionUuid !== undefined, partitionText)]);
}

function printOrigin(label: Stage, { partitionUuid, path }: StageReport<Stage>): void {
  if (partitionUuid !== undefined || path !== undefined)
    printField("Partition", partitionUuid ? byUuid(partitionUuid) : "n/a");
  printField(label, path && branch() + safe(path));
}

function printLoader(firmware: FirmwareStatus, { esp }: Status): void {
  const { loader } = firmware;
  heading("Current Boot Loader");
  printFeatures(loader, LOADER_FEATURES, "Boot loader set partition information");
  if (loader.partitionUuid !== undefined && esp?.uuid !== undefined && loader.partitionUuid !== esp.uuid) {
    printLine(
      `WARNING: The boot loader reports a different partition UUID than the detected ESP (${loader.partitionUuid} vs. ${esp.uuid})!`,
    );
  }
  printOrigin("Loader", loader);
  printField("Current Entry", firmware.currentEntry && safe(firmware.currentEntry));
  printField("Default Entry", firmware.defaultEntry && safe(firmware.defaultEntry));
  if (firmware.oneShotEntry !== firmware.defaultEntry)
    printField("OneShot Entry", firmware.oneShotEntry && safe(firmware.oneShotEntry));
  printLine();
}

function printStub({ stub }: FirmwareStatus, { esp, xbootldr }: Status): void {
  heading("Current Stub");
  printFeatures(stub, STUB_FEATURES, "Stub loader set partition information");
  const known = [esp?.uuid, xbootldr?.uuid];
  if (stub.partitionUuid !== undefined && known.some(Boolean) && !known.includes(stub.partitionUuid)) {
    const detected = known.map((uuid) => uuid ?? "00000000-0000-0000-0000-000000000000").join("/");
    printLine(
      `WARNING: The stub loader reports a different UUID than the detected ESP and XBOOTLDR partitions (${stub.partitionUuid} vs. ${detected})!`,
    );
  }
  printOrigin("Stub", stub);
  printLine();
}

function printThisBoot(firmware: FirmwareStatus, status: Status): void {
  printSystem(firmware);
  if (firmware.loader.product !== undefined) printLoader(firmware, status);
  if (firmware.stub.product !== undefined) printStub(firmware, status);
  heading("Random Seed");
  printField("System Token", firmware.hasSystemToken ? "set" : "not set");
  if (status.esp !== undefined) printField("Exists", status.hasSeed ? "yes" : "no");
  printLine();
}

function printInstalled(esp: Partition, { loaders = [], loadersFailure }: Status): void {
  heading("Available Boot Loaders on ESP");
  printField("ESP", mountedAt(esp));
  const lines = loaders.map(
    ({ path, info }, index) =>
      branch(index === loaders.length - 1) + safe(path) + (info === undefined ? "" : ` (${bold(safe(info))})`),
  );
  printField("File", loadersFailure === undefined ? lines : `(can't access ${safe(esp.path)}: ${loadersFailure})`);
  printLine();
}

function printBootOptions({ bootOptions }: FirmwareStatus): void {
  if (bootOptions.length === 0) printLine("No boot loaders listed in EFI Variables.\n");
  else heading("Boot Loaders Listed in EFI Variables");
  for (const { title, number, isActive, isInOrder, partitionUuid = "", path = "" } of bootOptions) {
    printField("Title", bold(safe(title)));
    printField("ID", `0x${formatOptionNumber(number)}`);
    printField("Status", `${isActive ? "active" : "inactive"}${isInOrder ? ", boot-order" : ""}`);
    printField("Partition", byUuid(partitionUuid));
    printField("File", branch() + safe(path));
    printLine();
  }
}

export function printStatus(status: Status): void {
  const { firmware, esp, xbootldr: boot = esp, token, menu } = status;
  heading("System");
  if (firmware === undefined) printLine("Not booted with EFI\n");
  else printThisBoot(firmware, status);
  if (esp !== undefined) printInstalled(esp, status);
  if (firmware !== undefined) printBootOptions(firmware);
  if (boot === undefined || menu === undefined) return;

  heading("Boot Loader Entries");
  printField("$BOOT", mountedAt(boot));
  printField("token", token);
  printLine();
  if (menu.default === undefined) printLine("0 entries, no entry could be determined as default.");
  else {
    heading("Default Boot Loader Entry");
    printEntry(menu.default);
    const { partition } = menu.default;
    // Only the files that are shown count.
    const shown = filesOf(menu.default).filter(({ key }) => key !== "uki" && key !== "extra");
    const isBroken = partition && shown.some(({ path }) => statusOf(partition, path) === undefined);
    if (isBroken) printLine("\nWARNING: default boot entry is broken");
  }
}
