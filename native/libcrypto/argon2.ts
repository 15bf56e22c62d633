// Argon2id on several threads, which OpenSSL has from 3.2 on. Bun's own uses one.

import { allocateSecret } from "../libc/secrets/secrets.ts";
import { cString } from "../library.ts";
import { fillStruct, structArray } from "../record.ts";
import * as abi from "./argon2.abi.ts";
import { libcrypto } from "./library.ts";

const c = libcrypto.functions({
  OSSL_set_max_threads: { args: ["ptr", "u64"], returns: "i32" },
  EVP_KDF_fetch: { args: ["ptr", "ptr", "ptr"], returns: "ptr" },
  EVP_KDF_free: { args: ["ptr"], returns: "void" },
  EVP_KDF_CTX_new: { args: ["ptr"], returns: "ptr" },
  EVP_KDF_CTX_free: { args: ["ptr"], returns: "void" },
  EVP_KDF_derive: { args: ["ptr", "ptr", "usize", "ptr"], returns: "i32" },
});

/** As node:crypto names them; `memory` is in KiB. */
export interface Argon2Input {
  message: Buffer;
  nonce: Buffer;
  memory: number;
  passes: number;
  parallelism: number;
  tagLength: number;
}

function parameter([key, value]: [string, number | Buffer]): Buffer {
  const data = typeof value === "number" ? new Uint8Array(Uint32Array.of(value).buffer) : value;
  const type = typeof value === "number" ? abi.OSSL_PARAM_UNSIGNED_INTEGER : abi.OSSL_PARAM_OCTET_STRING;
  return fillStruct(abi.parameter, { key: cString(key), data_type: type, data, data_size: BigInt(data.length) });
}

/** The tag, as a secret. Undefined if this machine's OpenSSL cannot compute it. */
export function threadedArgon2id({
  message,
  nonce,
  memory,
  passes,
  parallelism,
  tagLength,
}: Argon2Input): Buffer | undefined {
  if (!libcrypto.isAvailable() || libcrypto.address("OSSL_set_max_threads") === null) return undefined;
  const threads = Math.min(parallelism, navigator.hardwareConcurrency);
  const method = c.OSSL_set_max_threads(null, threads) === 1 ? c.EVP_KDF_fetch(null, cString("ARGON2ID"), null) : null;
  const context = method === null ? null : c.EVP_KDF_CTX_new(method);
  c.EVP_KDF_free(method);
  if (context === null) return undefined;
  const values = { pass: message, salt: nonce, memcost: memory, iter: passes, lanes: parallelism, threads };
  const list = structArray([...Object.entries(values).map(parameter), Buffer.alloc(abi.parameter.size)]);
  const tag = allocateSecret(tagLength);
  const isDone = c.EVP_KDF_derive(context, tag, tagLength, list) === 1;
  c.EVP_KDF_CTX_free(context);
  return isDone ? tag : undefined;
}
