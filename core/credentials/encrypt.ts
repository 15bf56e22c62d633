// Makes encrypted credentials that systemd 257 opens.

import { Failure } from "../../native/failure.ts";
import { randomBytes } from "../../native/libc/mod.ts";
import { isInMemory } from "../fs/medium.ts";
import { missingTpmSupport } from "../tpm/support.ts";
import { closeEnvelope, deriveKey } from "./cipher.ts";
import { encodeLabel, IV_BYTES, type Label } from "./format.ts";
import { ensureHostKey, hostKeyPath, openKeyDirectory } from "./host-key.ts";
import type { TpmBinding } from "./tpm-key.ts";

type Use = "always" | "if possible" | "never";

export interface KeyChoice {
  host: Use;
  tpm: Use;
  /** Binds the TPM's part to a signed PCR policy. */
  signed: Use;
}

export interface EncryptOptions {
  label: Label;
  keys: KeyChoice;
  binding: TpmBinding;
  /** Scopes the credential to this user. */
  uid: number | undefined;
  warn(message: string): void;
}

function hostSecret({ keys, uid, warn }: EncryptOptions): Buffer | undefined {
  if (keys.host === "never") return undefined;
  if (keys.host === "always" || uid !== undefined) return ensureHostKey(warn);
  using directory = openKeyDirectory();
  return isInMemory(directory) ? undefined : ensureHostKey(warn);
}

async function tpmSecret({ keys, binding, warn }: EncryptOptions) {
  if (keys.tpm === "never" || (keys.tpm === "if possible" && missingTpmSupport() !== undefined)) return undefined;
  const { findSigner, sealKey } = await import("./tpm-key.ts");
  const signer = keys.signed === "never" ? undefined : findSigner(binding);
  if (keys.signed === "always" && signer === undefined) {
    throw new Failure("there is no public key for the signed PCR policy; name one with --tpm2-public-key=");
  }
  try {
    return await sealKey(binding, { signer, warn });
  } catch (error) {
    if (keys.tpm === "always" || !(error instanceof Failure)) throw error;
    warn(`Going on without the TPM: ${error.message}`);
    return undefined;
  }
}

/** The credential's bytes, not yet in Base64. A Failure's message is only the reason. */
export async function encryptCredential(data: Buffer, options: EncryptOptions): Promise<Buffer> {
  const { label, keys, uid, warn } = options;
  if (label.notAfter < label.created) throw new Failure("it would expire before it is made");
  if (uid !== undefined && keys.host === "never") throw new Failure("a credential for one user needs the host key");
  const host = hostSecret(options);
  const tpm = await tpmSecret(options);
  if (host === undefined && tpm === undefined) {
    if (keys.host !== "never") {
      throw new Failure(`no TPM can be used, and ${hostKeyPath()} would be lost at the next boot; see --with-key=`);
    }
    warn("Using the null key: anybody can read or forge the credential");
  }
  const uses = { usesHostKey: host !== undefined, isUserScoped: uid !== undefined, tpm: tpm?.part };
  const key = deriveKey({ host, tpm: tpm?.secret }, uid);
  return closeEnvelope({ iv: randomBytes(IV_BYTES), ...uses }, { key, plaintext: [encodeLabel(label), data] });
}
