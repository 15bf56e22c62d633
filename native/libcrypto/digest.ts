// Digests by the system's OpenSSL, whose SHA-384 and SHA-512 use instructions that Bun's do not.

import { Failure } from "../failure.ts";
import { cString } from "../library.ts";
import { libcrypto } from "./library.ts";

const EVP_MAX_MD_SIZE = 64;

const c = libcrypto.functions({
  EVP_get_digestbyname: { args: ["ptr"], returns: "ptr" },
  EVP_MD_CTX_new: { args: [], returns: "ptr" },
  EVP_MD_CTX_free: { args: ["ptr"], returns: "void" },
  EVP_DigestInit_ex: { args: ["ptr", "ptr", "ptr"], returns: "i32" },
  EVP_DigestUpdate: { args: ["ptr", "ptr", "usize"], returns: "i32" },
  EVP_DigestFinal_ex: { args: ["ptr", "ptr", "ptr"], returns: "i32" },
});

export interface Hasher {
  update(bytes: Uint8Array): unknown;
  /** Ends the hasher. */
  digest(): Buffer;
}

/** Undefined if the library is missing or its configuration forbids the algorithm. */
export function systemHasher(algorithm: string): Hasher | undefined {
  const method = libcrypto.isAvailable() ? c.EVP_get_digestbyname(cString(algorithm)) : null;
  const context = method === null ? null : c.EVP_MD_CTX_new();
  if (context === null) return undefined;
  if (c.EVP_DigestInit_ex(context, method, null) !== 1) {
    c.EVP_MD_CTX_free(context);
    return undefined;
  }
  const check = (result: number): void => {
    if (result !== 1) throw new Failure(`Cannot compute ${algorithm}: libcrypto failed`);
  };
  return {
    update: (bytes) => check(c.EVP_DigestUpdate(context, bytes, bytes.length)),
    digest() {
      const [digest, size] = [Buffer.alloc(EVP_MAX_MD_SIZE), new Uint32Array(1)];
      const result = c.EVP_DigestFinal_ex(context, digest, size);
      c.EVP_MD_CTX_free(context);
      check(result);
      return digest.subarray(0, size[0]);
    },
  };
}
