// The key that signs policies for PCR 11.

import { Failure } from "../../native/failure.ts";
import { rsaFingerprint } from "../crypto/pem.ts";
import type { SigningKey } from "../crypto/signing-key.ts";

export interface PolicyKey {
  fingerprint: string | undefined;
  /** Undefined without a private key. */
  sign: SigningKey["sign"] | undefined;
}

/** `announced` is the public key that was named beside the private one, or in its place. */
export function pairPolicyKey(key: SigningKey | undefined, announced?: Omit<SigningKey, "sign">): PolicyKey {
  const [own, expected] = [key, announced].map((one) => one && rsaFingerprint(one.publicKey, one.name));
  // No TPM would accept such signatures, and that would show only at the next boot.
  if (own !== undefined && expected !== undefined && own !== expected) {
    throw new Failure(`Cannot sign with ${key?.name}: it is not the private key of ${announced?.name}`);
  }
  return { fingerprint: own ?? expected, sign: key?.sign };
}
