// A private key that signs, wherever it is kept.

import { createPublicKey, type KeyObject, sign, type X509Certificate } from "node:crypto";
import { Failure } from "../../native/failure.ts";

/** Where the name of a key or certificate is looked up; undefined stands for a PEM file. */
export interface KeySource {
  kind: "provider" | "engine";
  name: string;
}

export interface KeyName {
  /** A path, or a URI that the source understands. */
  name: string;
  source?: KeySource | undefined;
}

export interface SigningKey {
  /** For messages. */
  name: string;
  publicKey: KeyObject;
  /** For RSA this is RSASSA-PKCS1-v1_5. */
  sign(hash: string, data: Uint8Array): Buffer;
}

/** Opens keys and certificates, and gets the passphrases and PINs that they need. */
export interface KeyLoader {
  privateKey(key: KeyName): SigningKey;
  certificate(certificate: KeyName): X509Certificate;
}

/** Who signs for Secure Boot, and when. */
export interface Signer {
  certificate: X509Certificate;
  key: SigningKey;
  time: Date;
}

export function keyInMemory(key: KeyObject, name: string): SigningKey {
  return {
    name,
    publicKey: createPublicKey(key),
    sign(hash, data) {
      try {
        return sign(hash, data, key);
      } catch (error) {
        const reason = error instanceof Error ? error.message : error;
        throw new Failure(`Cannot make a ${hash} signature with ${name}: ${reason}`);
      }
    },
  };
}
