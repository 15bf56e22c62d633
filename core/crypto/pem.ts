// Keys and certificates in PEM files. node:crypto is slow to load, so import this file on demand.

import { createPrivateKey, createPublicKey, type KeyObject, X509Certificate } from "node:crypto";
import { Failure } from "../../native/failure.ts";
import { O_RDONLY } from "../../native/libc/abi.ts";
import { open } from "../../native/libc/mod.ts";
import { secretScope } from "../../native/libc/secrets/secrets.ts";
import { decryptPrivateKey } from "../../native/libcrypto/private-key.ts";
import { readFile } from "../fs/read.ts";
import { readSecret } from "../password/secret-text.ts";

const LARGEST_PEM = 1024 * 1024;
const LABELS = ["PRIVATE KEY", "PUBLIC KEY", "CERTIFICATE"];

/** Tries passphrases with `attempt`, and returns what it gave for the right one. */
export type Unlock = (attempt: (passphrase: Buffer) => KeyObject | undefined) => KeyObject | undefined;

function orUndefined<T>(parse: () => T): T | undefined {
  try {
    return parse();
  } catch {
    return undefined;
  }
}

/** `pem` without a byte-order mark, if it has a block of that kind. */
function requireBlock(pem: Buffer, { label, source }: { label: string; source: string }): Buffer {
  if (pem.includes(`${label}-----`)) return pem.indexOf("\ufeff") === 0 ? pem.subarray(3) : pem;
  const found = LABELS.find((other) => pem.includes(`${other}-----`));
  const reason = found === undefined ? "it is not PEM text in ASCII or UTF-8" : `it holds a ${found.toLowerCase()}`;
  throw new Failure(`Cannot read a ${label.toLowerCase()} from ${source}: ${reason}`);
}

function damaged(what: string, source: string): never {
  throw new Failure(`Cannot read a ${what} from ${source}: its PEM block is damaged, or of a kind that sdbox lacks`);
}

function decrypt(key: Buffer, passphrase: Buffer): KeyObject | undefined {
  const common = orUndefined(() => createPrivateKey({ key, passphrase }));
  if (common !== undefined) return common;
  const der = decryptPrivateKey(key, passphrase);
  return der && orUndefined(() => createPrivateKey({ key: der, format: "der", type: "pkcs1" }));
}

/** PKCS #1 or PKCS #8. `unlock` is called only for an encrypted key. */
export function readPrivateKey(path: string, { unlock }: { unlock?: Unlock } = {}): KeyObject {
  using _ = secretScope();
  using file = open(path, O_RDONLY);
  const key = requireBlock(readSecret(file), { label: "PRIVATE KEY", source: path });
  const plain = orUndefined(() => createPrivateKey(key));
  if (plain !== undefined || !key.includes("ENCRYPTED")) return plain ?? damaged("private key", path);
  const unlocked = unlock?.((passphrase) => decrypt(key, passphrase));
  if (unlocked !== undefined) return unlocked;
  throw new Failure(`Cannot read a private key from ${path}: it is encrypted, and no passphrase opened it`);
}

/** `source` names the bytes in messages. */
export function parsePublicKey(bytes: Buffer, source: string): KeyObject {
  const pem = requireBlock(bytes, { label: "PUBLIC KEY", source });
  return orUndefined(() => createPublicKey(pem)) ?? damaged("public key", source);
}

export function readPublicKey(path: string): KeyObject {
  return parsePublicKey(readFile(path, { limit: LARGEST_PEM }), path);
}

export function readCertificate(path: string): X509Certificate {
  const pem = requireBlock(readFile(path, { limit: LARGEST_PEM }), { label: "CERTIFICATE", source: path });
  return orUndefined(() => new X509Certificate(pem)) ?? damaged("certificate", path);
}

/** What systemd calls "pkfp": the SHA-256 of the public part of an RSA key in PKCS #1 form, in hex. */
export function rsaFingerprint(key: KeyObject, source: string): string {
  if (key.asymmetricKeyType !== "rsa") {
    throw new Failure(`Cannot use ${source} for PCR policies: its key is ${key.asymmetricKeyType}, not RSA`);
  }
  const publicKey = key.type === "private" ? createPublicKey(key) : key;
  return Bun.CryptoHasher.hash("sha256", publicKey.export({ type: "pkcs1", format: "der" }), "hex");
}
