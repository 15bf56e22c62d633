// Whether this system has a TPM that takes part in the boot, and where the measurements are logged.

import { Failure } from "../../native/failure.ts";
import { F_OK } from "../../native/libc/abi.ts";
import { canAccess, getEnv } from "../../native/libc/mod.ts";
import { hasTpmLibraries } from "../../native/tss2/library.ts";
import { isEfiBoot, loaderVariable, readTextVariable } from "../efi/variables.ts";
import { isInContainer } from "../system/container.ts";
import { getEnvBoolean } from "../text/boolean.ts";
import { listTpmDevices } from "./devices.ts";
import { PCR_KERNEL_BOOT } from "./pcrs.ts";

const KERNEL_COPY_OF_LOG = "/sys/kernel/security/tpm0/binary_bios_measurements";

export const firmwareLogPath = (): string => getEnv("SYSTEMD_MEASURE_LOG_FIRMWARE") ?? KERNEL_COPY_OF_LOG;
export const userLogPath = (): string => getEnv("SYSTEMD_MEASURE_LOG_USERSPACE") ?? "/run/log/systemd/tpm2-measure.log";

/** Whether the firmware knew of a TPM 2.0. Machines with a device tree have no ACPI table, only the log. */
export function firmwareHasTpm(): boolean {
  return isEfiBoot() && ["/sys/firmware/acpi/tables/TPM2", KERNEL_COPY_OF_LOG].some((path) => canAccess(path, F_OK));
}

/** The first thing that is missing for measured boot, as a reason; undefined if nothing is. */
export function missingTpmSupport({ needsLibraries = true } = {}): string | undefined {
  if (isInContainer()) return "this is a container";
  if (listTpmDevices().length === 0) return "the kernel knows no TPM 2.0";
  if (!firmwareHasTpm()) return "the system was not started by UEFI firmware that uses the TPM";
  return !needsLibraries || hasTpmLibraries() ? undefined : "libtss2 is not installed";
}

/**
 * Whether the stub of the booted UKI measured it into PCR 11. If not, that PCR may have another use on this machine,
 * and user space must not measure either. $SYSTEMD_FORCE_MEASURE overrides the answer.
 */
export function stubMeasured(): boolean {
  const forced = getEnvBoolean("SYSTEMD_FORCE_MEASURE");
  if (forced !== undefined) return forced;
  const pcr = firmwareHasTpm() ? readTextVariable(loaderVariable("StubPcrKernelImage")) : undefined;
  if (pcr === undefined) return false;
  if (pcr === String(PCR_KERNEL_BOOT)) return true;
  throw new Failure(`Cannot continue the stub's measurements: it used PCR ${pcr}, not ${PCR_KERNEL_BOOT}`);
}
