import { nativeLibrary } from "../library.ts";

/** Only providers and engines need it. Elsewhere Bun's own cryptography does the same, slower or for fewer formats. */
export const libcrypto = nativeLibrary("libcrypto.so.3", "OpenSSL's providers and engines");
