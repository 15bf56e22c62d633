// The present value of PCR 11.

import type { Bank } from "../tpm/banks.ts";
import { readKernelPcr } from "../tpm/devices.ts";
import { PCR_KERNEL_BOOT } from "../tpm/pcrs.ts";
import { activeBanks, openTpm, readPcr } from "../tpm/tpm.ts";

/** Undefined for a bank that the TPM does not keep. */
export type PcrReader = (bank: Bank) => Buffer | undefined;

/** Asks the kernel, which needs neither root nor libtss2, unless a `device` is named. */
export function pcrReader(device = "auto"): PcrReader {
  if (device === "auto") return (bank) => readKernelPcr(bank, PCR_KERNEL_BOOT);
  return (bank) => {
    using tpm = openTpm(device);
    return activeBanks(tpm).includes(bank) ? readPcr(tpm, { bank, pcr: PCR_KERNEL_BOOT }) : undefined;
  };
}
