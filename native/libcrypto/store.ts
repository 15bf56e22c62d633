// Keys and certificates that an OpenSSL provider or engine keeps, in a smart card, an HSM or a TPM.

import { JSCallback, type Pointer, toArrayBuffer } from "bun:ffi";
import { Failure } from "../failure.ts";
import { cString, readCString } from "../library.ts";
import { addressOf, holding } from "../record.ts";
import { libcrypto } from "./library.ts";

type Handle = Pointer | bigint;

/** The signature of an RSA key of 16,384 bits, the largest that OpenSSL takes. */
const LARGEST_SIGNATURE = 2048;

const c = libcrypto.functions({
  ERR_get_error: { args: [], returns: "u64" },
  ERR_reason_error_string: { args: ["u64"], returns: "ptr" },
  OSSL_PROVIDER_try_load: { args: ["ptr", "ptr", "i32"], returns: "ptr" },
  OSSL_STORE_open: { args: ["ptr", "ptr", "ptr", "ptr", "ptr"], returns: "ptr" },
  OSSL_STORE_load: { args: ["ptr"], returns: "ptr" },
  OSSL_STORE_eof: { args: ["ptr"], returns: "i32" },
  OSSL_STORE_close: { args: ["ptr"], returns: "i32" },
  OSSL_STORE_INFO_get1_PKEY: { args: ["ptr"], returns: "ptr" },
  OSSL_STORE_INFO_get1_CERT: { args: ["ptr"], returns: "ptr" },
  OSSL_STORE_INFO_free: { args: ["ptr"], returns: "void" },
  ENGINE_by_id: { args: ["ptr"], returns: "ptr" },
  ENGINE_init: { args: ["ptr"], returns: "i32" },
  ENGINE_load_private_key: { args: ["ptr", "ptr", "ptr", "ptr"], returns: "ptr" },
  UI_UTIL_wrap_read_pem_callback: { args: ["ptr", "i32"], returns: "ptr" },
  UI_set_default_method: { args: ["ptr"], returns: "void" },
  EVP_get_digestbyname: { args: ["ptr"], returns: "ptr" },
  EVP_MD_CTX_new: { args: [], returns: "ptr" },
  EVP_MD_CTX_free: { args: ["ptr"], returns: "void" },
  EVP_DigestSignInit: { args: ["ptr", "ptr", "ptr", "ptr", "ptr"], returns: "i32" },
  EVP_DigestSign: { args: ["ptr", "ptr", "ptr", "ptr", "usize"], returns: "i32" },
  EVP_PKEY_free: { args: ["ptr"], returns: "void" },
  X509_free: { args: ["ptr"], returns: "void" },
  i2d_PUBKEY: { args: ["ptr", "ptr"], returns: "i32" },
  i2d_X509: { args: ["ptr", "ptr"], returns: "i32" },
});

export interface StoreRequest {
  kind: "provider" | "engine";
  /** The provider's or the engine's. */
  name: string;
  uri: string;
  /** Called whenever the store wants a PIN or a passphrase, which may be as late as at signing. */
  askPin(): Buffer;
}

export interface StoredKey extends Disposable {
  /** SubjectPublicKeyInfo, in DER. */
  publicKey: Buffer;
  sign(hash: string, data: Uint8Array): Buffer;
}

let asker: StoreRequest["askPin"] | undefined;
let askFailure: unknown;
let dialogue: { callback: JSCallback; method: Handle | null } | undefined;

function answerPin(into: Pointer, size: number): number {
  try {
    const pin = (asker as StoreRequest["askPin"])();
    if (pin.length >= size) throw new Failure(`Cannot use the PIN: OpenSSL takes at most ${size - 1} bytes`);
    new Uint8Array(toArrayBuffer(into, 0, size)).set(pin);
    return pin.length;
  } catch (error) {
    askFailure = error;
    return -1;
  }
}

/** It is the default method too, and so lasts as long as the process: some stores ask through no other. */
function pinMethod({ askPin }: StoreRequest): Handle | null {
  [asker, askFailure] = [askPin, undefined];
  if (dialogue === undefined) {
    const callback = new JSCallback(answerPin, { args: ["ptr", "i32", "i32", "ptr"], returns: "i32" });
    dialogue = { callback, method: c.UI_UTIL_wrap_read_pem_callback(callback.ptr, 0) };
    c.UI_set_default_method(dialogue.method);
  }
  return dialogue.method;
}

/** Empties OpenSSL's queue of errors. */
function queuedReasons(): string[] {
  const reasons = new Set<string>();
  for (let code = c.ERR_get_error(); code !== 0n; code = c.ERR_get_error()) {
    const text = c.ERR_reason_error_string(code);
    if (text !== null) reasons.add(readCString(text));
  }
  return [...reasons];
}

function fail(action: string, otherwise = "OpenSSL gives no reason"): never {
  const reasons = queuedReasons().join("; ") || otherwise;
  throw askFailure ?? new Failure(`Cannot ${action}: ${reasons}`);
}

/** A URI may hold its PIN. */
export const withoutPin = (uri: string): string => uri.replace(/(pin-value=)[^&;]*/g, "$1...");

function loadFromProvider(request: StoreRequest, wanted: { what: string; take(item: Handle): Handle | null }): Handle {
  const { name, uri } = request;
  const method = pinMethod(request);
  if (c.OSSL_PROVIDER_try_load(null, cString(name), 1) === null) fail(`load the OpenSSL provider ${name}`);
  const action = `load a ${wanted.what} from ${withoutPin(uri)} with the provider ${name}`;
  const store = c.OSSL_STORE_open(cString(uri), method, null, null, null) ?? fail(action);
  try {
    while (c.OSSL_STORE_eof(store) === 0) {
      const item = c.OSSL_STORE_load(store);
      if (item === null) break;
      const found = wanted.take(item);
      c.OSSL_STORE_INFO_free(item);
      queuedReasons();
      if (found !== null) return found;
    }
    return fail(action, "there is none");
  } finally {
    c.OSSL_STORE_close(store);
  }
}

function loadFromEngine(request: StoreRequest): Handle {
  const { name, uri } = request;
  const method = pinMethod(request);
  const engine = c.ENGINE_by_id(cString(name));
  if (engine === null || c.ENGINE_init(engine) !== 1) fail(`load the OpenSSL engine ${name}`);
  const key = c.ENGINE_load_private_key(engine, cString(uri), method, null);
  return key ?? fail(`load a private key from ${withoutPin(uri)} with the engine ${name}`);
}

function encoded(encode: (target: BigUint64Array | null) => number, what: string): Buffer {
  const size = encode(null);
  if (size <= 0) fail(`get ${what}`);
  const bytes = Buffer.alloc(size);
  using _ = holding(bytes);
  encode(BigUint64Array.of(BigInt(addressOf(bytes))));
  return bytes;
}

export function openStoredKey(request: StoreRequest): StoredKey {
  const shown = withoutPin(request.uri);
  const key =
    request.kind === "engine"
      ? loadFromEngine(request)
      : loadFromProvider(request, { what: "private key", take: (item) => c.OSSL_STORE_INFO_get1_PKEY(item) });
  return {
    publicKey: encoded((target) => c.i2d_PUBKEY(key, target), `the public key of ${shown}`),
    sign(hash, data) {
      pinMethod(request);
      const [signature, size] = [Buffer.alloc(LARGEST_SIGNATURE), BigUint64Array.of(BigInt(LARGEST_SIGNATURE))];
      const context = c.EVP_MD_CTX_new();
      const isSigned =
        context !== null &&
        c.EVP_DigestSignInit(context, null, c.EVP_get_digestbyname(cString(hash)), null, key) === 1 &&
        c.EVP_DigestSign(context, signature, size, data, data.length) === 1;
      c.EVP_MD_CTX_free(context);
      return isSigned ? signature.subarray(0, Number(size[0])) : fail(`make a ${hash} signature with ${shown}`);
    },
    [Symbol.dispose]: () => c.EVP_PKEY_free(key),
  };
}

/** In DER. Only providers hold certificates. */
export function readStoredCertificate(request: StoreRequest): Buffer {
  const certificate = loadFromProvider(request, {
    what: "certificate",
    take: (item) => c.OSSL_STORE_INFO_get1_CERT(item),
  });
  try {
    return encoded((target) => c.i2d_X509(certificate, target), `the certificate ${withoutPin(request.uri)}`);
  } finally {
    c.X509_free(certificate);
  }
}
