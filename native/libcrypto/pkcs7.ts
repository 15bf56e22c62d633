// Detached PKCS #7 signatures, which Bun's own cryptography lacks.

import { holding } from "../record.ts";
import { libcrypto } from "./library.ts";
import { PKCS7_NOINTERN, PKCS7_NOVERIFY } from "./pkcs7.abi.ts";

const c = libcrypto.functions({
  BIO_new_mem_buf: { args: ["ptr", "i32"], returns: "ptr" },
  BIO_free: { args: ["ptr"], returns: "i32" },
  PEM_read_bio_X509: { args: ["ptr", "ptr", "ptr", "ptr"], returns: "ptr" },
  X509_free: { args: ["ptr"], returns: "void" },
  d2i_PKCS7_bio: { args: ["ptr", "ptr"], returns: "ptr" },
  PKCS7_free: { args: ["ptr"], returns: "void" },
  PKCS7_verify: { args: ["ptr", "ptr", "ptr", "ptr", "ptr", "i32"], returns: "i32" },
  OPENSSL_sk_new_null: { args: [], returns: "ptr" },
  OPENSSL_sk_push: { args: ["ptr", "ptr"], returns: "i32" },
  OPENSSL_sk_free: { args: ["ptr"], returns: "void" },
  ERR_clear_error: { args: [], returns: "void" },
});

/** Whether the key of the PEM `certificate` itself made the DER `signature`. Certificates inside it count for nothing. */
export function isSignedBy(
  certificate: Buffer,
  { signature, content }: { signature: Buffer; content: Buffer },
): boolean {
  using cleanUp = new DisposableStack();
  cleanUp.defer(() => c.ERR_clear_error());
  const reader = (bytes: Buffer) => {
    cleanUp.use(holding(bytes));
    return cleanUp.adopt(c.BIO_new_mem_buf(bytes, bytes.length), (bio) => void c.BIO_free(bio));
  };
  if (certificate.length === 0 || signature.length === 0) return false;
  const signer = cleanUp.adopt(c.PEM_read_bio_X509(reader(certificate), null, null, null), (x509) => c.X509_free(x509));
  const message = cleanUp.adopt(c.d2i_PKCS7_bio(reader(signature), null), (pkcs7) => c.PKCS7_free(pkcs7));
  const signers = cleanUp.adopt(c.OPENSSL_sk_new_null(), (stack) => c.OPENSSL_sk_free(stack));
  if (signer === null || message === null || c.OPENSSL_sk_push(signers, signer) <= 0) return false;
  return c.PKCS7_verify(message, signers, null, reader(content), null, PKCS7_NOINTERN | PKCS7_NOVERIFY) === 1;
}
