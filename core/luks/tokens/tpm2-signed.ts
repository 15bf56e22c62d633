// Signed PCR policies: the enrolled public key, and the file of signatures that systemd-measure makes.

import * as v from "valibot";
import { Failure } from "../../../native/failure.ts";
import { parsePublicKey, rsaFingerprint } from "../../crypto/pem.ts";
import { readFile } from "../../fs/read.ts";
import { decodeConfigText } from "../../text/config-text.ts";
import type { Bank } from "../../tpm/banks.ts";
import { describePcrs } from "../../tpm/sealing-policy.ts";
import { signerPublicArea } from "../../tpm/structures.ts";
import type { SignedPolicy } from "../../tpm/unseal.ts";
import { base64Bytes, hexBytes, validated } from "./schema.ts";
import { findSystemFile, SIGNATURE_FILE } from "./tpm2-files.ts";

const LARGEST_SIGNATURE_FILE = 16 * 1024 * 1024;
const DEFAULT_EXPONENT = 65537;

const entries = v.optional(
  v.array(v.object({ pcrs: v.array(v.number()), pkfp: hexBytes, pol: hexBytes, sig: base64Bytes })),
  [],
);
const signatureFile = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ sha1: entries, sha256: entries, sha384: entries, sha512: entries }),
);

export interface SignedPolicySource {
  pem: Buffer;
  /** Names `pem` in messages. */
  source: string;
  pcrs: readonly number[];
  /** The usual places by default. */
  signaturePath: string | undefined;
}

export function signedPolicy({ pem, source, pcrs, signaturePath }: SignedPolicySource): SignedPolicy {
  const key = parsePublicKey(pem, source);
  const fingerprint = rsaFingerprint(key, source);
  const { n = "", e = "" } = key.export({ format: "jwk" });
  const exponent = Number.parseInt(Buffer.from(e, "base64url").toString("hex"), 16);
  // A TPM takes 0 for the usual exponent, but then gives the key another name. Enrolments exist with each.
  const exponents = exponent === DEFAULT_EXPONENT ? [exponent, 0] : [exponent];

  function signatureOf(policy: Buffer, bank: Bank): Buffer {
    const path = signaturePath ?? findSystemFile(SIGNATURE_FILE);
    if (path === undefined) throw new Failure(`it needs a signed PCR policy, and no ${SIGNATURE_FILE} was found`);
    const text = decodeConfigText(readFile(path, { limit: LARGEST_SIGNATURE_FILE }), path);
    const byKey = validated(signatureFile, text, path)[bank].filter(({ pkfp }) => pkfp.toString("hex") === fingerprint);
    const match = byKey.find(({ pol }) => pol.equals(policy));
    if (match !== undefined) return match.sig;
    if (byKey.length === 0) throw new Failure(`${path} has no signature by the enrolled key for the ${bank} bank`);
    throw new Failure(`${path} has no signature for the current state of ${describePcrs(pcrs)}`);
  }

  const signers = exponents.map((value) => signerPublicArea({ modulus: Buffer.from(n, "base64url"), exponent: value }));
  return { pcrs, signers, signatureOf };
}
