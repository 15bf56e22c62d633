// Seals a secret for a TPM that is not here, given its public key: the duplication with an outer wrapper of
// "TPM 2.0 Library, Part 1: Architecture", which that TPM later imports.

import { constants, createCipheriv, createECDH, createPublicKey, publicEncrypt } from "node:crypto";
import { Failure } from "../../../native/failure.ts";
import { joinSecrets, takeSecret } from "../../../native/libc/secrets/secrets.ts";
import type { WrappedObject } from "../../../native/tss2/objects.ts";
import * as abi from "../../../native/tss2/sealing.abi.ts";
import { randomSecret } from "../../password/secret-text.ts";
import { type Bank, DIGEST_SIZES, hash } from "../banks.ts";
import { objectName, readPublicHead, sealedPublicArea, sized, u16, u32, type WireReader } from "../structures.ts";
import { guessingAttributes, type SealRequest } from "./seal.ts";

const SUBJECT = "the TPM's public key";
const LABEL = Buffer.from("DUPLICATE\0");
const UNCOMPRESSED = Buffer.of(4);
const CURVES = new Map([
  [abi.TPM2_ECC_NIST_P256, { name: "prime256v1", bytes: 32 }],
  [abi.TPM2_ECC_NIST_P384, { name: "secp384r1", bytes: 48 }],
  [abi.TPM2_ECC_NIST_P521, { name: "secp521r1", bytes: 66 }],
]);

/** A secret for the wrapping keys, and the form of it that only the parent's TPM can open. */
interface Seed {
  plain: Buffer;
  encrypted: Buffer;
}

function rsaSeed(key: WireReader, bank: Bank): Seed {
  key.u16();
  const exponent = (key.u32() || 65537)
    .toString(16)
    .padStart(8, "0")
    .replace(/^(00)+/, "");
  const jwk = {
    kty: "RSA",
    e: Buffer.from(exponent, "hex").toString("base64url"),
    n: key.sized().toString("base64url"),
  };
  const plain = randomSecret(DIGEST_SIZES[bank]);
  const padding = { padding: constants.RSA_PKCS1_OAEP_PADDING, oaepHash: bank, oaepLabel: LABEL };
  return {
    plain,
    encrypted: sized(publicEncrypt({ key: createPublicKey({ key: jwk, format: "jwk" }), ...padding }, plain)),
  };
}

function eccSeed(key: WireReader, bank: Bank): Seed {
  const curve = CURVES.get(key.u16()) ?? key.fail("its curve is not a NIST one");
  if (key.u16() !== abi.TPM2_ALG_NULL) key.u16();
  const [x, y] = [key.sized(), key.sized()];
  const padded = (value: Buffer): Buffer => Buffer.concat([Buffer.alloc(curve.bytes - value.length), value]);
  const own = createECDH(curve.name);
  const point = own.generateKeys().subarray(1);
  const [ownX, ownY] = [point.subarray(0, curve.bytes), point.subarray(curve.bytes)];
  const shared = takeSecret(own.computeSecret(Buffer.concat([UNCOMPRESSED, padded(x), padded(y)])));
  // KDFe, of which one block is enough.
  return { plain: takeSecret(hash(bank, u32(1), shared, LABEL, ownX, x)), encrypted: sized(sized(ownX), sized(ownY)) };
}

/** KDFa. */
function deriveKey(
  seed: Buffer,
  { bank, label, context, bytes }: { bank: Bank; label: string; context: Buffer; bytes: number },
): Buffer {
  const blocks = Array.from({ length: Math.ceil(bytes / DIGEST_SIZES[bank]) }, (_, index) => {
    const input = Buffer.concat([u32(index + 1), Buffer.from(`${label}\0`), context, u32(bytes * 8)]);
    return takeSecret(new Bun.CryptoHasher(bank, seed).update(input).digest());
  });
  return joinSecrets(...blocks).subarray(0, bytes);
}

function readParent(publicArea: Buffer): { bank: Bank; cipherBits: number; seed: Seed } {
  const { type, nameBank: bank, rest } = readPublicHead(publicArea, SUBJECT);
  const [cipher, cipherBits, mode, scheme] = [rest.u16(), rest.u16(), rest.u16(), rest.u16()];
  const isStorageKey = cipher === abi.TPM2_ALG_AES && mode === abi.TPM2_ALG_CFB && scheme === abi.TPM2_ALG_NULL;
  if (!isStorageKey || ![128, 256].includes(cipherBits) || (type !== abi.TPM2_ALG_RSA && type !== abi.TPM2_ALG_ECC)) {
    rest.fail("it is not an RSA or ECC storage key with AES-128 or AES-256");
  }
  try {
    return { bank, cipherBits, seed: (type === abi.TPM2_ALG_RSA ? rsaSeed : eccSeed)(rest, bank) };
  } catch (error) {
    if (error instanceof Failure) throw error;
    return rest.fail("its numbers do not make a key");
  }
}

const sizedSecret = (...parts: Buffer[]): Buffer => joinSecrets(u16(joinSecrets(...parts).length), ...parts);

export function sealOffline({ parent, secret, policy, auth }: SealRequest): WrappedObject {
  const { bank, cipherBits, seed } = readParent(parent.publicArea);
  const obfuscation = randomSecret(DIGEST_SIZES.sha256);
  const publicArea = sealedPublicArea({
    attributes: guessingAttributes(auth),
    policy,
    unique: hash("sha256", obfuscation, secret),
  });
  const name = objectName(publicArea);
  const fields = [auth ?? Buffer.alloc(0), obfuscation, secret].map((field) => sizedSecret(field));
  const sensitive = sizedSecret(u16(abi.TPM2_ALG_KEYEDHASH), ...fields);

  const storageKey = deriveKey(seed.plain, { bank, label: "STORAGE", context: name, bytes: cipherBits / 8 });
  const integrityKey = deriveKey(seed.plain, {
    bank,
    label: "INTEGRITY",
    context: Buffer.alloc(0),
    bytes: DIGEST_SIZES[bank],
  });
  const cipher = createCipheriv(`aes-${cipherBits}-cfb`, storageKey, Buffer.alloc(16));
  const encrypted = Buffer.concat([cipher.update(sensitive), cipher.final()]);
  const integrity = new Bun.CryptoHasher(bank, integrityKey).update(encrypted).update(name).digest();
  return { privateArea: sized(sized(integrity), encrypted), publicArea, seed: seed.encrypted };
}
