import type { TpmContext } from "../../native/tss2/context.ts";
import type { Bank } from "./banks.ts";
import { activeBanks, isUnused, readPcr } from "./tpm.ts";

const PREFERENCE = ["sha256", "sha384", "sha512", "sha1"] as const;

/** The bank to bind `pcrs` in. Firmware may keep a bank active and measure nothing into it. */
export function bestBank(tpm: TpmContext, pcrs: readonly number[]): Bank {
  const active = activeBanks(tpm);
  const banks = PREFERENCE.filter((bank) => active.includes(bank));
  return banks.find((bank) => pcrs.some((pcr) => !isUnused(readPcr(tpm, { bank, pcr })))) ?? banks[0] ?? "sha256";
}
