// The part of a credential's key that a TPM holds.

import { Failure } from "../../native/failure.ts";
import type { TpmContext } from "../../native/tss2/context.ts";
import { TPM2_ALG_ECC, TPM2_ALG_RSA } from "../../native/tss2/sealing.abi.ts";
import { readFile } from "../fs/read.ts";
import { findSystemFile, PUBLIC_KEY_FILE } from "../luks/tokens/tpm2-files.ts";
import { randomSecret } from "../password/secret-text.ts";
import { bestBank } from "../tpm/bank-choice.ts";
import { ALGORITHM_IDS, bankOfAlgorithm } from "../tpm/banks.ts";
import { sealUnderDerivedKey } from "../tpm/sealing/seal-derived.ts";
import { describePcrs, policyDigest } from "../tpm/sealing/sealing-policy.ts";
import { readPcrs, type SignedPolicy, Unsealer } from "../tpm/sealing/unseal.ts";
import { decodeBlob, decodeParent, encodeBlob, PRIMARY_ALGORITHMS } from "../tpm/structures.ts";
import { isUnused, openTpm } from "../tpm/tpm.ts";
import type { Signer, TpmPart } from "./format.ts";

const SECRET_BYTES = 32;
const LARGEST_KEY_FILE = 16 * 1024;
const ALGORITHMS = { ecc: TPM2_ALG_ECC, rsa: TPM2_ALG_RSA };

export interface TpmBinding {
  device?: string | undefined;
  pcrs: number[];
  /** The usual places by default. */
  publicKey?: string | undefined;
  publicKeyPcrs: number[];
}

export interface NamedSigner extends Signer {
  source: string;
}

async function policyOf(signer: NamedSigner, signaturePath?: string): Promise<SignedPolicy> {
  return (await import("../luks/tokens/tpm2-signed.ts")).signedPolicy({ ...signer, signaturePath });
}

export function findSigner({ publicKey, publicKeyPcrs: pcrs }: TpmBinding): NamedSigner | undefined {
  const source = publicKey ?? findSystemFile(PUBLIC_KEY_FILE);
  return source === undefined ? undefined : { source, pcrs, pem: readFile(source, { limit: LARGEST_KEY_FILE }) };
}

function unseal(tpm: TpmContext, { part, signed }: { part: TpmPart; signed: SignedPolicy | undefined }): Buffer {
  const bank = bankOfAlgorithm(part.bank);
  const algorithms = PRIMARY_ALGORITHMS.filter((name) => ALGORITHMS[name] === part.primaryAlgorithm);
  if (bank === undefined || algorithms.length === 0) throw new Failure("it is damaged: it names an unknown algorithm");
  using unsealer = new Unsealer(tpm, {
    wrapped: decodeBlob(part.blob),
    parent: part.rootKey ? decodeParent(part.rootKey) : algorithms,
    bank,
    pcrs: part.pcrs,
    recorded: undefined,
    signed,
    hasPin: false,
  });
  return unsealer.unseal() as Buffer;
}

export async function unsealKey(
  part: TpmPart,
  { device, signature }: { device?: string | undefined; signature?: string | undefined },
): Promise<Buffer> {
  const { signer } = part;
  const signed = signer?.pcrs.length ? await policyOf({ ...signer, source: "the credential" }, signature) : undefined;
  using tpm = openTpm(device);
  return unseal(tpm, { part, signed });
}

export async function sealKey(
  { device, pcrs }: TpmBinding,
  { signer, warn }: { signer: NamedSigner | undefined; warn(message: string): void },
): Promise<{ secret: Buffer; part: TpmPart }> {
  const signed = signer?.pcrs.length ? await policyOf(signer) : undefined;
  using tpm = openTpm(device);
  const bank = bestBank(tpm, [...pcrs, ...(signer?.pcrs ?? [])]);
  const values = readPcrs(tpm, { bank, pcrs });
  if (signed === undefined && pcrs.length > 0 && [...values.values()].every(isUnused)) {
    warn(`Nothing has been measured into ${describePcrs(pcrs)}, so any system on this machine can use the TPM's key`);
  }
  const policy = policyDigest({ bank, values, signer: signed?.signers[0], hasPin: false });
  const secret = randomSecret(SECRET_BYTES);
  const { wrapped, algorithm } = sealUnderDerivedKey(tpm, { secret, policy });
  const algorithms = { bank: ALGORITHM_IDS[bank], primaryAlgorithm: ALGORITHMS[algorithm] };
  return { secret, part: { pcrs, ...algorithms, blob: encodeBlob(wrapped), policy, signer, rootKey: undefined } };
}
