// Puts a software TPM into the states that the tests need.

import { createPublicKey, generateKeyPairSync, type KeyObject, sign } from "node:crypto";
import { rsaFingerprint } from "../../core/crypto/pem.ts";
import { hash } from "../../core/tpm/banks.ts";
import { pcrPolicy, signedBytes } from "../../core/tpm/policy.ts";
import { readPcrs } from "../../core/tpm/sealing/unseal.ts";
import { type PrimaryAlgorithm, primaryTemplate } from "../../core/tpm/structures.ts";
import { extendPcr, openTpm } from "../../core/tpm/tpm.ts";
import { createPrimary, makePersistent, objectAt } from "../../native/tss2/objects.ts";
import { lockoutState } from "../../native/tss2/sessions.ts";
import { startSoftwareTpm } from "../rig/swtpm.ts";
import { makeVolume, mustEnroll, realEnroll, secretFile, verify } from "./volumes.ts";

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
export function signCurrentState(device: string, key: KeyObject, ref?: string): string {
  using tpm = openTpm(device);
  const policy = pcrPolicy("sha256", readPcrs(tpm, { bank: "sha256", pcrs: [11] }));
  const entry = {
    pcrs: [11],
    pkfp: rsaFingerprint(key, "key"),
    ref,
    pol: policy.toString("hex"),
    sig: sign("sha256", signedBytes(policy, ref), key).toString("base64"),
  };
  return secretFile(JSON.stringify({ sha256: [entry] }));
}

export function attemptsLeft(device: string): number {
  using tpm = openTpm(device);
  return lockoutState(tpm).attemptsLeft;
}

/** A new volume, and a new TPM in which `pcrs` have been extended. */
export async function volumeWithTpm(pcrs = [7, 11, 14]) {
  const tpm = await startSoftwareTpm();
  extend(tpm.device, ...pcrs);
  const volume = makeVolume();
  return {
    ...tpm,
    volume,
    add: (args: string[] = [], options = {}) => mustEnroll([volume, `--tpm2-device=${tpm.device}`, ...args], options),
    open: (options = "", env = {}, files = {}) =>
      verify([volume, "-", `tpm2-device=${tpm.device},headless,${options}`], { env, files }),
    realOpen: (env = {}) => realEnroll([volume, `--unlock-tpm2-device=${tpm.device}`, "--recovery-key"], { env }),
  };
}
