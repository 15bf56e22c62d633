// The policies of systemd-pcrlock(8): a list of allowed values for each PCR, whose digest stands in an NV index.
// The list itself comes from a file that need not be trusted, since the TPM compares it with the index.

import { Failure } from "../../../native/failure.ts";
import { TPM2_ALG_SHA256 } from "../../../native/tss2/abi.ts";
import type { TpmContext } from "../../../native/tss2/context.ts";
import { policyAuthorizeNv, readIndex } from "../../../native/tss2/nv.ts";
import { hasResponse, pinnedObject } from "../../../native/tss2/objects.ts";
import { TPM2_CC_PolicyOR, TPM2_RC_HANDLE } from "../../../native/tss2/sealing.abi.ts";
import { policyOr, policyPcr } from "../../../native/tss2/sessions.ts";
import type { Bank } from "../banks.ts";
import { encodeSelection } from "../pcrs.ts";
import { emptyPolicy, extendPolicy, pcrPolicy } from "../policy.ts";
import { sized, u16, u32, WireReader } from "../structures.ts";
import { describePcrs, type PcrValues } from "./sealing-policy.ts";

/** As many as TPM2_PolicyOR takes. */
export const MOST_BRANCHES = 8;
/** Marks an NV index in the format of Esys_TR_Serialize. */
const INDEX_RESOURCE = 2;

export interface NvIndex {
  handle: number;
  name: Buffer;
  /** In the format of Esys_TR_Serialize. */
  serialised: Buffer;
}

export interface PcrLock {
  /** For messages. */
  source: string;
  index: NvIndex;
  bank: Bank;
  /** By ascending PCR. */
  allowed: ReadonlyMap<number, readonly Buffer[]>;
}

export function decodeIndex(serialised: Buffer, subject: string): NvIndex {
  const reader = new WireReader(serialised, subject);
  const [handle, name] = [reader.u32(), reader.sized()];
  if (reader.u32() !== INDEX_RESOURCE) reader.fail("it is not an NV index");
  return { handle, name, serialised };
}

/** One TPM2_PolicyPCR, and with several `branches` a TPM2_PolicyOR after it. */
interface Step {
  pcrs: readonly number[];
  branches: readonly Buffer[];
}

/** The PCRs that have one value come first, all together; then each of the others. */
function unfold({ bank, allowed }: PcrLock): { steps: Step[]; digest: Buffer } {
  const fixed = new Map([...allowed].flatMap(([pcr, [only, other]]) => (only && !other ? [[pcr, only] as const] : [])));
  const steps: Step[] = fixed.size > 0 ? [{ pcrs: [...fixed.keys()], branches: [] }] : [];
  let digest = fixed.size > 0 ? pcrPolicy(bank, fixed) : emptyPolicy();
  for (const [pcr, values] of allowed) {
    if (values.length < 2) continue;
    const branches = values.map((value) => pcrPolicy(bank, new Map([[pcr, value]]), { from: digest }));
    steps.push({ pcrs: [pcr], branches });
    digest = extendPolicy(emptyPolicy(), TPM2_CC_PolicyOR, ...branches);
  }
  return { steps, digest };
}

function isInForce(tpm: TpmContext, lock: PcrLock): boolean {
  const expected = Buffer.concat([u16(TPM2_ALG_SHA256), unfold(lock).digest]);
  try {
    return readIndex(tpm, { index: pinnedObject(tpm, lock.index.serialised), size: expected.length }).equals(expected);
  } catch (error) {
    if (!hasResponse(error, TPM2_RC_HANDLE)) throw error;
    throw new Failure(
      `its pcrlock policy has been removed from the TPM (NV index 0x${lock.index.handle.toString(16)})`,
    );
  }
}

/** Of several copies of a policy, some of which may be old, the one that the TPM holds. */
export function currentLock(tpm: TpmContext, copies: readonly PcrLock[]): PcrLock {
  const current = copies.find((lock) => isInForce(tpm, lock));
  if (current !== undefined) return current;
  const sources = [...new Set(copies.map(({ source }) => source))].join(" and ");
  throw new Failure(`the pcrlock policy in ${sources} is out of date: the TPM holds another`);
}

/** Throws unless the policy allows each of `values`. */
export function checkLockedPcrs({ allowed, source }: PcrLock, values: PcrValues): void {
  const refused = [...values].filter(([pcr, value]) => !allowed.get(pcr)?.some((other) => other.equals(value)));
  if (refused.length === 0) return;
  const pcrs = describePcrs(refused.map(([pcr]) => pcr));
  throw new Failure(`the pcrlock policy in ${source} does not allow this value of ${pcrs}`);
}

export function applyLock(tpm: TpmContext, { session, lock }: { session: number; lock: PcrLock }): void {
  for (const { pcrs, branches } of unfold(lock).steps) {
    policyPcr(tpm, { session, selection: encodeSelection(lock.bank, pcrs) });
    if (branches.length === 0) continue;
    policyOr(tpm, { session, branches: Buffer.concat([u32(branches.length), ...branches.map((one) => sized(one))]) });
  }
  policyAuthorizeNv(tpm, { session, index: pinnedObject(tpm, lock.index.serialised) });
}
