// Decrypts PEM keys in the schemes that OpenSSL writes and Bun cannot read: scrypt, HMAC-SHA-512, Camellia and others.

import { allocateSecret, joinSecrets } from "../libc/secrets/secrets.ts";
import { addressOf, holding } from "../record.ts";
import { libcrypto } from "./library.ts";

const c = libcrypto.functions({
  BIO_new_mem_buf: { args: ["ptr", "i32"], returns: "ptr" },
  BIO_free: { args: ["ptr"], returns: "i32" },
  PEM_read_bio_PrivateKey: { args: ["ptr", "ptr", "ptr", "ptr"], returns: "ptr" },
  i2d_PrivateKey: { args: ["ptr", "ptr"], returns: "i32" },
  EVP_PKEY_free: { args: ["ptr"], returns: "void" },
});

/** The key as a secret in DER, which for RSA is PKCS #1. Undefined for a wrong passphrase, or without the library. */
export function decryptPrivateKey(pem: Buffer, passphrase: Buffer): Buffer | undefined {
  if (!libcrypto.isAvailable()) return undefined;
  using _pem = holding(pem);
  const source = c.BIO_new_mem_buf(pem, pem.length);
  if (source === null) return undefined;
  const key = c.PEM_read_bio_PrivateKey(source, null, null, joinSecrets(passphrase, Buffer.of(0)));
  c.BIO_free(source);
  if (key === null) return undefined;
  const size = c.i2d_PrivateKey(key, null);
  const der = size > 0 ? allocateSecret(size) : undefined;
  if (der !== undefined) c.i2d_PrivateKey(key, BigUint64Array.of(BigInt(addressOf(der))));
  c.EVP_PKEY_free(key);
  return der;
}
