// A sealed key with what is known of its policy, and whether given PCR values satisfy that. Nothing here needs a TPM.

import type { WrappedObject } from "../../../native/tss2/objects.ts";
import type { Bank } from "../banks.ts";
import { type ParentKey, type PrimaryAlgorithm, readPublicHead } from "../structures.ts";
import type { PcrLock } from "./pcrlock.ts";
import { describePcrs, type PcrValues, policyDigest, type SealingPolicy } from "./sealing-policy.ts";

export interface SignedPolicy {
  pcrs: readonly number[];
  /** Each TPM2B_PUBLIC that the signer's key may have had at enrolment. */
  signers: readonly Buffer[];
  reference?: string | undefined;
  /** Throws if there is no valid signature of this PCR policy. `signatures` stands in for the system's file. */
  signatureOf(policy: Buffer, bank: Bank, signatures?: { text: string; name: string }): Buffer;
}

export interface SealedKey {
  wrapped: WrappedObject;
  /** The stored key, or else the algorithms from which the parent may have been derived. */
  parent: ParentKey | readonly PrimaryAlgorithm[];
  /** Undefined if it was not recorded. */
  bank: Bank | undefined;
  pcrs: readonly number[];
  /** The values at enrolment; used only to word a refusal. */
  recorded: PcrValues | undefined;
  signed: SignedPolicy | undefined;
  /** The copies of its pcrlock policy that were found. */
  locks?: readonly PcrLock[] | undefined;
  hasPin: boolean;
}

/** What the key may be sealed to, if its fixed PCRs had `values` at enrolment. */
export function possiblePolicies(
  { signed, hasPin }: SealedKey,
  { bank, values, lock }: { bank: Bank; values: PcrValues; lock: PcrLock | undefined },
): SealingPolicy[] {
  const common = { bank, values, hasPin, reference: signed?.reference, lockName: lock?.index.name };
  return (signed?.signers ?? [undefined]).map((signer) => ({ ...common, signer }));
}

export function isSealedTo({ wrapped }: SealedKey, policy: SealingPolicy): boolean {
  return policyDigest(policy).equals(readPublicHead(wrapped.publicArea, "the sealed key").policy);
}

/** Undefined unless the record of the enrolled values leads to the very policy that the key is sealed to. */
export function changedPcrs(key: SealedKey, policies: readonly SealingPolicy[]): number[] | undefined {
  const { pcrs, recorded } = key;
  const enrolled = recorded && policies.find((policy) => isSealedTo(key, { ...policy, values: recorded }));
  return enrolled && pcrs.filter((pcr) => !enrolled.values.get(pcr)?.equals(recorded?.get(pcr) ?? Buffer.alloc(0)));
}

/** For a key that is sealed to none of `policies`. */
export function whyPolicyFails(key: SealedKey, policies: readonly SealingPolicy[]): string {
  const { pcrs } = key;
  const changed = changedPcrs(key, policies) ?? [];
  if (changed.length > 0)
    return `${describePcrs(changed)} ${changed.length === 1 ? "has" : "have"} changed since enrolment`;
  if (pcrs.length === 0) return "it is sealed to a policy other than the one described";
  return `it is bound to ${describePcrs(pcrs)}, ${pcrs.length === 1 ? "which has" : "of which one or more have"} changed since enrolment`;
}
