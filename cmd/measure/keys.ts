// The keys that the options name.

import { type KeyObject, sign } from "node:crypto";
import { readCertificate, readPublicKey, rsaFingerprint } from "../../core/crypto/pem.ts";
import type { Bank } from "../../core/tpm/banks.ts";
import { Failure } from "../../native/failure.ts";
import { loadPrivateKey } from "../shared/prompt/private-key.ts";
import type { Settings } from "./options.ts";

export interface Keys {
  fingerprint: string | undefined;
  /** RSASSA-PKCS1-v1_5 with the bank's own hash, as systemd 257 signs. Only with a private key. */
  sign?(bank: Bank, policy: Buffer): Buffer;
}

function publicFingerprint({ publicKey, certificate }: Settings): string | undefined {
  if (publicKey !== undefined) return rsaFingerprint(readPublicKey(publicKey), publicKey);
  return certificate && rsaFingerprint(readCertificate(certificate).publicKey, certificate);
}

function signer(key: KeyObject, path: string): NonNullable<Keys["sign"]> {
  return (bank, policy) => {
    try {
      return sign(bank, policy, key);
    } catch (error) {
      throw new Failure(
        `Cannot make a ${bank} signature with ${path}: ${error instanceof Error ? error.message : error}`,
      );
    }
  };
}

export async function loadKeys(settings: Settings): Promise<Keys> {
  const { privateKey: path, publicKey, certificate } = settings;
  const announced = publicFingerprint(settings);
  if (path === undefined) return { fingerprint: announced };
  const key = await loadPrivateKey(path, { credential: "measure.private-key-pin" });
  const fingerprint = rsaFingerprint(key, path);
  // No TPM would accept such signatures, and that would show only at the next boot.
  if (announced !== undefined && announced !== fingerprint) {
    throw new Failure(`Cannot sign with ${path}: it is not the private key of ${publicKey ?? certificate}`);
  }
  return { fingerprint, sign: signer(key, path) };
}
