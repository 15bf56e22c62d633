// AES-256-GCM under the key that a credential's secrets come to.

import { Failure } from "../../native/failure.ts";
import { joinSecrets, takeSecret } from "../../native/libc/secrets/secrets.ts";
import { findUser } from "../../native/libc/users.ts";
import { hash } from "../tpm/banks.ts";
import { type Envelope, encodeHeader, encodeUserScope, type Header } from "./format.ts";
import { requireMachineId } from "./host-key.ts";

const CIPHER = "aes-256-gcm";

/** It is slow to load. */
const nodeCrypto = () => process.getBuiltinModule("node:crypto");

/** With no secret at all this is the null key, which anybody can compute. */
export function deriveKey(secrets: { host?: Buffer | undefined; tpm?: Buffer | undefined }, uid?: number): Buffer {
  const key = takeSecret(hash("sha256", ...[secrets.host, secrets.tpm].filter((secret) => secret !== undefined)));
  if (uid === undefined) return key;
  const user = findUser(uid);
  if (user === undefined) throw new Failure(`there is no user with the ID ${uid}`);
  const scope = encodeUserScope({ uid, name: user.name, machineId: requireMachineId() });
  return takeSecret(new Bun.CryptoHasher("sha256", key).update(scope).digest());
}

export function closeEnvelope(header: Header, { key, plaintext }: { key: Buffer; plaintext: Buffer[] }): Buffer {
  const authenticated = encodeHeader(header);
  const cipher = nodeCrypto().createCipheriv(CIPHER, key, header.iv).setAAD(authenticated);
  return Buffer.concat([authenticated, cipher.update(joinSecrets(...plaintext)), cipher.final(), cipher.getAuthTag()]);
}

/** Undefined if the key is wrong, or a byte has changed. */
export function openEnvelope({ iv, authenticated, ciphertext, tag }: Envelope, key: Buffer): Buffer | undefined {
  const decipher = nodeCrypto().createDecipheriv(CIPHER, key, iv).setAAD(authenticated).setAuthTag(tag);
  const plaintext = takeSecret(decipher.update(ciphertext));
  try {
    decipher.final();
    return plaintext;
  } catch {
    return undefined;
  }
}
