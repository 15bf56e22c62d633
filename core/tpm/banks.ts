// PCR banks, and what a TPM computes in them. Nothing here needs a TPM.

import { TPM2_ALG_SHA1, TPM2_ALG_SHA256, TPM2_ALG_SHA384, TPM2_ALG_SHA512 } from "../../native/tss2/abi.ts";

export const BANKS = ["sha1", "sha256", "sha384", "sha512"] as const;

export type Bank = (typeof BANKS)[number];

export const ALGORITHM_IDS: Readonly<Record<Bank, number>> = {
  sha1: TPM2_ALG_SHA1,
  sha256: TPM2_ALG_SHA256,
  sha384: TPM2_ALG_SHA384,
  sha512: TPM2_ALG_SHA512,
};

export const DIGEST_SIZES: Readonly<Record<Bank, number>> = { sha1: 20, sha256: 32, sha384: 48, sha512: 64 };

/** Also takes OpenSSL's other spellings: SHA256, SHA-256, SHA2-256 and RSA-SHA256. */
export function parseBank(text: string): Bank | undefined {
  const name = text.toLowerCase().replace(/^(rsa-sha|sha-|sha2-(?!1))/, "sha");
  return BANKS.find((bank) => bank === name);
}

export function bankOfAlgorithm(id: number): Bank | undefined {
  return BANKS.find((bank) => ALGORITHM_IDS[bank] === id);
}

/** The digest of the parts, one after another. */
export function hash(bank: Bank, ...parts: readonly Uint8Array[]): Buffer {
  const hasher = new Bun.CryptoHasher(bank);
  for (const part of parts) hasher.update(part);
  return hasher.digest();
}

/** The value of a PCR, zero unless `from` is given, after it is extended with each of `digests`. */
export function replay(bank: Bank, digests: readonly Uint8Array[], { from }: { from?: Buffer } = {}): Buffer {
  return digests.reduce<Buffer>((value, digest) => hash(bank, value, digest), from ?? Buffer.alloc(DIGEST_SIZES[bank]));
}
