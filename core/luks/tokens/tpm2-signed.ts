// Signed PCR policies: the enrolled public key, and the signatures that systemd-measure makes.

import { verify } from "node:crypto";
import * as v from "valibot";
import { Failure } from "../../../native/failure.ts";
import { parsePublicKey, rsaFingerprint } from "../../crypto/pem.ts";
import { readFile } from "../../fs/read.ts";
import { decodeConfigText } from "../../text/config-text.ts";
import type { Bank } from "../../tpm/banks.ts";
import { signedBytes } from "../../tpm/policy.ts";
import type { SignedPolicy } from "../../tpm/sealing/sealed-key.ts";
import { describePcrs } from "../../tpm/sealing/sealing-policy.ts";
import { signerPublicArea } from "../../tpm/structures.ts";
import { base64Bytes, hexBytes, validated } from "./schema.ts";
import { findSystemFile, SIGNATURE_FILE } from "./tpm2-files.ts";

const LARGEST_SIGNATURE_FILE = 16 * 1024 * 1024;
const DEFAULT_EXPONENT = 65537;

// What policy-digest prints has no signature, and perhaps no key; signatures may have been appended to it.
const entry = v.object({
  pcrs: v.array(v.number()),
  pkfp: v.nullish(hexBytes),
  ref: v.nullish(v.string(), ""),
  pol: hexBytes,
  sig: v.nullish(base64Bytes),
});
const entries = v.nullish(v.array(entry), []);
const signatureFile = v.pipe(
  v.string(),
  v.check((text) => text.trim() !== "", "it is empty"),
  v.parseJson(),
  v.object({ sha1: entries, sha256: entries, sha384: entries, sha512: entries }),
);

export interface SignedPolicySource {
  pem: Buffer;
  /** Names `pem` in messages. */
  source: string;
  pcrs: readonly number[];
  reference?: string | undefined;
  /** The usual places by default. */
  signaturePath: string | undefined;
}

/** The enrolled key has signed, but other states. */
export class StateNotSigned extends Failure {}

function readSignatures(signaturePath: string | undefined): { text: string; name: string } {
  const name = signaturePath ?? findSystemFile(SIGNATURE_FILE);
  if (name === undefined) throw new Failure(`it needs a signed PCR policy, and no ${SIGNATURE_FILE} was found`);
  return { name, text: decodeConfigText(readFile(name, { limit: LARGEST_SIGNATURE_FILE }), name) };
}

export function signedPolicy({ pem, source, pcrs, reference, signaturePath }: SignedPolicySource): SignedPolicy {
  const key = parsePublicKey(pem, source);
  const fingerprint = rsaFingerprint(key, source);
  const { n = "", e = "" } = key.export({ format: "jwk" });
  const exponent = Number.parseInt(Buffer.from(e, "base64url").toString("hex"), 16);
  // A TPM takes 0 for the usual exponent, but then gives the key another name. Enrolments exist with each.
  const exponents = exponent === DEFAULT_EXPONENT ? [exponent, 0] : [exponent];

  function signatureOf(policy: Buffer, bank: Bank, { text, name } = readSignatures(signaturePath)): Buffer {
    const byKey = validated(signatureFile, text, name)[bank].filter(
      ({ pkfp }) => pkfp?.toString("hex") === fingerprint,
    );
    if (byKey.length === 0) throw new Failure(`${name} has no signature by the enrolled key for the ${bank} bank`);
    const byReference = byKey.filter(({ ref }) => ref === (reference ?? ""));
    if (byReference.length === 0) {
      const wanted = reference ? `with the policy reference '${reference}'` : "without a policy reference";
      throw new Failure(`${name} has no signature by the enrolled key ${wanted}`);
    }
    const matches = byReference.flatMap(({ pol, sig }) => (sig && pol.equals(policy) ? [sig] : []));
    if (matches.length === 0)
      throw new StateNotSigned(`${name} has no signature for the current state of ${describePcrs(pcrs)}`);
    // The TPM takes only the hash by which the key is named, whatever the bank.
    const valid = matches.find((signature) => verify("sha256", signedBytes(policy, reference), key, signature));
    if (valid !== undefined) return valid;
    const isOtherHash = matches.some((signature) => verify(bank, signedBytes(policy, reference), key, signature));
    if (isOtherHash) throw new Failure(`the signature in ${name} is made with ${bank}, and the TPM takes only sha256`);
    throw new Failure(`in ${name}, the signature for the current state is not valid`);
  }

  const signers = exponents.map((value) => signerPublicArea({ modulus: Buffer.from(n, "base64url"), exponent: value }));
  return { pcrs, signers, reference, signatureOf };
}
