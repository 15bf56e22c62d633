// What the firmware, the boot loader and the stub say of this boot.

import { ENOENT, F_OK } from "../../native/libc/abi.ts";
import { canAccess, ignoring, listDirectory } from "../../native/libc/mod.ts";
import { type BootOption, readBootOptions } from "../efi/boot-options.ts";
import {
  firmwareArchitecture,
  type SecureBootMode,
  type SetupRequest,
  secureBootMode,
  setupRequest,
} from "../efi/firmware.ts";
import { loaderVariable, readTextVariable, variablePath } from "../efi/variables.ts";
import {
  DEFAULT_ENTRY,
  ONESHOT_ENTRY,
  readStage,
  SELECTED_ENTRY,
  type StageReport,
  SYSTEM_TOKEN,
} from "./loader-interface.ts";

export interface FirmwareStatus {
  type: string | undefined;
  vendor: string | undefined;
  architecture: string;
  secureBoot: SecureBootMode;
  isSecureBootEnabled: boolean;
  tpm2: { firmware: boolean; driver: boolean };
  /** The PCR that the stub says it measured the UKI into. */
  measuredPcr: string | undefined;
  setupRequest: SetupRequest;
  loader: StageReport<"Loader">;
  stub: StageReport<"Stub">;
  currentEntry: string | undefined;
  defaultEntry: string | undefined;
  oneShotEntry: string | undefined;
  hasSystemToken: boolean;
  /** Only those that name a file on a GPT partition. */
  bootOptions: BootOption[];
}

export function readFirmwareStatus(): FirmwareStatus {
  const secureBoot = secureBootMode();
  const tpm2 = {
    firmware: canAccess("/sys/firmware/acpi/tables/TPM2", F_OK),
    driver: (ignoring([ENOENT], () => listDirectory("/sys/class/tpmrm")) ?? []).length > 0,
  };
  return {
    type: readTextVariable(loaderVariable("LoaderFirmwareType")),
    vendor: readTextVariable(loaderVariable("LoaderFirmwareInfo")),
    architecture: firmwareArchitecture(),
    secureBoot,
    isSecureBootEnabled: secureBoot === "user" || secureBoot === "deployed",
    tpm2,
    measuredPcr: tpm2.firmware ? readTextVariable(loaderVariable("StubPcrKernelImage")) : undefined,
    setupRequest: setupRequest(),
    loader: readStage("Loader"),
    stub: readStage("Stub"),
    currentEntry: readTextVariable(SELECTED_ENTRY),
    defaultEntry: readTextVariable(DEFAULT_ENTRY),
    oneShotEntry: readTextVariable(ONESHOT_ENTRY),
    hasSystemToken: canAccess(variablePath(SYSTEM_TOKEN), F_OK),
    bootOptions: readBootOptions().filter(
      ({ partitionUuid, path }) => path !== undefined && /[^0-]/.test(partitionUuid ?? ""),
    ),
  };
}
