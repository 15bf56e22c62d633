// New 128-bit IDs, as 32 hex digits. Each is marked as a UUID of version 4.

import { randomBytes } from "../../native/libc/mod.ts";

function asVersion4(bytes: Buffer): string {
  bytes[6] = ((bytes[6] as number) & 0x0f) | 0x40;
  bytes[8] = ((bytes[8] as number) & 0x3f) | 0x80;
  return bytes.toString("hex", 0, 16);
}

export const randomId = (): string => asVersion4(randomBytes(16));

/** An ID that is stable for `base` and `application`, and from which `base` cannot be told. */
export function appSpecificId(base: string, application: string): string {
  return asVersion4(new Bun.CryptoHasher("sha256", Buffer.from(base, "hex")).update(application, "hex").digest());
}
