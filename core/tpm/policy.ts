// Policy digests, computed without a TPM as "TPM 2.0 Library, Part 3: Commands" defines them. systemd's use SHA-256.

import { encodeBytes } from "../../native/bytes.ts";
import { TPM2_CC_PolicyPCR } from "../../native/tss2/abi.ts";
import { type Bank, DIGEST_SIZES, hash } from "./banks.ts";
import { encodeSelection } from "./pcrs.ts";

export const emptyPolicy = (): Buffer => Buffer.alloc(DIGEST_SIZES.sha256);

/** The digest after a policy command, given its code and the arguments that the TPM hashes. */
export function extendPolicy(policy: Buffer, command: number, ...parts: readonly Uint8Array[]): Buffer {
  const code = Buffer.alloc(4);
  code.writeUInt32BE(command);
  return hash("sha256", policy, code, ...parts);
}

/** What the TPM is given for a policy reference: its digest, or nothing if there is none. */
export const referenceBytes = (reference = ""): Buffer =>
  reference === "" ? Buffer.alloc(0) : hash("sha256", encodeBytes(reference));

/** What a signer signs to approve `policy`. */
export const signedBytes = (policy: Buffer, reference?: string): Buffer =>
  Buffer.concat([policy, referenceBytes(reference)]);

/** The digest after TPM2_PolicyPCR, for the PCRs and values in `values`. */
export function pcrPolicy(bank: Bank, values: ReadonlyMap<number, Buffer>, { from = emptyPolicy() } = {}): Buffer {
  const ordered = [...values].sort(([a], [b]) => a - b).map(([, value]) => value);
  return extendPolicy(from, TPM2_CC_PolicyPCR, encodeSelection(bank, values.keys()), hash("sha256", ...ordered));
}
