import { pcrReader } from "../../core/measure/current.ts";
import { PCR_KERNEL_BOOT, PCR_NAMES } from "../../core/tpm/pcrs.ts";
import { missingTpmSupport, stubMeasured } from "../../core/tpm/support.ts";
import { isUnused } from "../../core/tpm/tpm.ts";
import { Failure } from "../../native/failure.ts";
import { log } from "../shared/output/log.ts";
import type { Settings } from "./options.ts";
import { showValues } from "./output.ts";
import { chosenBanks } from "./predict.ts";

function checkMeasuredBoot(): void {
  const missing = missingTpmSupport({ needsLibraries: false });
  if (missing !== undefined) throw new Failure(`Cannot show PCR ${PCR_KERNEL_BOOT}: ${missing}`);
  if (!stubMeasured()) log.warn(`No stub measured the running kernel, so PCR ${PCR_KERNEL_BOOT} says nothing about it`);
}

export function status(settings: Settings): number {
  const { device = "auto" } = settings;
  if (device === "auto") checkMeasuredBoot();
  const read = pcrReader(device);
  const banks = chosenBanks(settings);
  const values = banks.flatMap((bank) => {
    const value = read(bank);
    return value === undefined ? [] : { bank, value };
  });
  if (values.length === 0)
    throw new Failure(`Cannot show PCR ${PCR_KERNEL_BOOT}: the TPM shows no ${banks.join(" or ")} bank`);
  showValues(
    values,
    settings,
    ({ value }) => `${PCR_NAMES.get(PCR_KERNEL_BOOT)}${isUnused(value) ? " (never extended)" : ""}`,
  );
  return 0;
}
