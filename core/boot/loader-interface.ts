// The EFI variables of the Boot Loader Interface, through which a boot loader and the system talk.

import { loaderVariable, readMaskVariable, readTextVariable, readVariable } from "../efi/variables.ts";
import { formatUuid, parseId128 } from "../text/id128.ts";
import { isEntryName } from "./entries/entry.ts";

export const REPORTED_ENTRIES = loaderVariable("LoaderEntries");
export const SELECTED_ENTRY = loaderVariable("LoaderEntrySelected");
export const DEFAULT_ENTRY = loaderVariable("LoaderEntryDefault");
export const ONESHOT_ENTRY = loaderVariable("LoaderEntryOneShot");
export const TIMEOUT = loaderVariable("LoaderConfigTimeout");
export const ONESHOT_TIMEOUT = loaderVariable("LoaderConfigTimeoutOneShot");
export const SYSTEM_TOKEN = loaderVariable("LoaderSystemToken");

/** The variables that outlast a boot. */
export const SETTINGS_VARIABLES = [
  DEFAULT_ENTRY,
  ONESHOT_ENTRY,
  TIMEOUT,
  ONESHOT_TIMEOUT,
  SYSTEM_TOKEN,
  loaderVariable("LoaderConfigConsoleMode"),
  loaderVariable("LoaderEntryLastBooted"),
];

/** In place of an ID: whichever entry was booted last. */
export const SAVED = "@saved";

/** The names of the bits of LoaderFeatures and StubFeatures, lowest first. */
export const FEATURES = {
  Loader: [
    "timeout",
    "oneShotTimeout",
    "defaultEntry",
    "oneShotEntry",
    "bootCounting",
    "xbootldr",
    "randomSeed",
    "drivers",
    "sortKey",
    "savedEntry",
    "devicetree",
    "secureBootEnroll",
    "retainShim",
    "menuDisable",
    "multiProfileUki",
  ],
  Stub: [
    "loaderPartition",
    "credentials",
    "systemExtensions",
    "threePcrs",
    "randomSeed",
    "cmdlineAddons",
    "cmdlineSmbios",
    "devicetreeAddons",
    "configurationExtensions",
    "multiProfileUki",
    "stubPartition",
  ],
} as const;

/** The programs that report on themselves: the boot loader, and the stub of a UKI. */
export type Stage = keyof typeof FEATURES;
export type Feature<Of extends Stage> = (typeof FEATURES)[Of][number];

export interface StageReport<Of extends Stage> {
  /** Its name and version; undefined if this stage did not run. */
  product: string | undefined;
  features: Feature<Of>[];
  partitionUuid: string | undefined;
  /** Within that partition. */
  path: string | undefined;
}

/** What systemd-boot could do before it had LoaderFeatures: timeout, defaultEntry and oneShotEntry. */
const EARLY_LOADER_FEATURES = 0b1101n;

export function readStage<Of extends Stage>(stage: Of): StageReport<Of> {
  const product = readTextVariable(loaderVariable(`${stage}Info`));
  const isEarly = stage === "Loader" && product?.startsWith("systemd-boot ");
  const mask = readMaskVariable(loaderVariable(`${stage}Features`)) ?? (isEarly ? EARLY_LOADER_FEATURES : 0n);
  const partition = parseId128(readTextVariable(loaderVariable(`${stage}DevicePartUUID`)) ?? "");
  const names: readonly Feature<Of>[] = FEATURES[stage];
  return {
    product,
    features: names.filter((_, bit) => (mask >> BigInt(bit)) & 1n),
    partitionUuid: partition === undefined ? undefined : formatUuid(partition),
    path: readTextVariable(loaderVariable(`${stage}ImageIdentifier`))?.replaceAll("\\", "/"),
  };
}

/** The IDs of the entries that were in the menu at this boot. */
export function reportedEntryIds(): string[] {
  return (readVariable(REPORTED_ENTRIES)?.toString("utf16le") ?? "").split("\0").filter(isEntryName);
}
