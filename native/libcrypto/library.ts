import { nativeLibrary } from "../library.ts";

/** Optional wherever it is used: Bun's own cryptography does the same, only slower or for fewer formats. */
export const libcrypto = nativeLibrary("libcrypto.so.3", "OpenSSL's hashes and ciphers");
