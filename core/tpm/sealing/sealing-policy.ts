// The policy of a sealed key, in systemd's order: a signed PCR policy or a pcrlock policy, then fixed PCR
// values, then a PIN.

import {
  TPM2_CC_PolicyAuthorize,
  TPM2_CC_PolicyAuthorizeNV,
  TPM2_CC_PolicyAuthValue,
} from "../../../native/tss2/sealing.abi.ts";
import { type Bank, hash } from "../banks.ts";
import { PCR_NAMES } from "../pcrs.ts";
import { emptyPolicy, extendPolicy, pcrPolicy, referenceBytes } from "../policy.ts";
import { objectName } from "../structures.ts";

export type PcrValues = ReadonlyMap<number, Buffer>;

export interface SealingPolicy {
  bank: Bank;
  values: PcrValues;
  /** The TPM2B_PUBLIC of the key that signs PCR policies. */
  signer: Buffer | undefined;
  /** Narrows the signer's policies to those that were signed under this name. */
  reference?: string | undefined;
  /** The name of the NV index that holds the pcrlock policy. */
  lockName?: Buffer | undefined;
  hasPin: boolean;
}

export function policyDigest({ bank, values, signer, reference, lockName, hasPin }: SealingPolicy): Buffer {
  let digest = emptyPolicy();
  if (signer !== undefined)
    digest = hash(
      "sha256",
      extendPolicy(digest, TPM2_CC_PolicyAuthorize, objectName(signer)),
      referenceBytes(reference),
    );
  if (lockName !== undefined) digest = extendPolicy(digest, TPM2_CC_PolicyAuthorizeNV, lockName);
  if (values.size > 0) digest = pcrPolicy(bank, values, { from: digest });
  return hasPin ? extendPolicy(digest, TPM2_CC_PolicyAuthValue) : digest;
}

/** "PCR 7 (secure-boot-policy) and PCR 8". */
export function describePcrs(pcrs: readonly number[]): string {
  const names = pcrs.map((pcr) => (PCR_NAMES.has(pcr) ? `PCR ${pcr} (${PCR_NAMES.get(pcr)})` : `PCR ${pcr}`));
  return names.length < 3 ? names.join(" and ") : `${names.slice(0, -1).join(", ")} and ${names.at(-1)}`;
}
