// Puts a software TPM into the states that the tests need.

import { createPublicKey, generateKeyPairSync, type KeyObject, sign } from "node:crypto";
import { rsaFingerprint } from "../../core/crypto/pem.ts";
import { hash } from "../../core/tpm/banks.ts";
import { pcrPolicy } from "../../core/tpm/policy.ts";
import { type PrimaryAlgorithm, primaryTemplate } from "../../core/tpm/structures.ts";
import { extendPcr, openTpm } from "../../core/tpm/tpm.ts";
import { readPcrs } from "../../core/tpm/unseal.ts";
import { createPrimary, makePersistent, objectAt } from "../../native/tss2/objects.ts";
import { secretFile } from "./volumes.ts";

export function extend(device: string, ...pcrs: number[]): void {
  using tpm = openTpm(device);
  for (const pcr of pcrs)
    extendPcr(tpm, { pcr, digests: [{ bank: "sha256", digest: hash("sha256", Buffer.of(pcr)) }] });
}

/** Stores a primary key, and returns a file with its TPM2B_PUBLIC. */
export function storePrimary(
  device: string,
  key: { handle: number; algorithm: PrimaryAlgorithm; isRootKey: boolean },
): string {
  using tpm = openTpm(device);
  using primary = createPrimary(tpm, primaryTemplate(key.algorithm, key));
  makePersistent(tpm, { object: primary.handle, handle: key.handle });
  return secretFile(objectAt(tpm, key.handle)?.publicArea ?? "");
}

export function makeSigner(): { key: KeyObject; publicPath: string } {
  const key = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey;
  return { key, publicPath: secretFile(createPublicKey(key).export({ type: "spki", format: "pem" })) };
}

/** A signature file for PCR 11 as it is now. */
export function signCurrentState(device: string, key: KeyObject): string {
  using tpm = openTpm(device);
  const policy = pcrPolicy("sha256", readPcrs(tpm, { bank: "sha256", pcrs: [11] }));
  const entry = {
    pcrs: [11],
    pkfp: rsaFingerprint(key, "key"),
    pol: policy.toString("hex"),
    sig: sign("sha256", policy, key).toString("base64"),
  };
  return secretFile(JSON.stringify({ sha256: [entry] }));
}
