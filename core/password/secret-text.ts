// Work on secrets that would be one line on strings, which can never be wiped.

import { Failure } from "../../native/failure.ts";
import { type Descriptor, randomBytes, read } from "../../native/libc/mod.ts";
import { allocateSecret, takeSecret } from "../../native/libc/secrets/secrets.ts";
import { formatBytes } from "../text/size.ts";

const BASE64 = Buffer.from("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/");
const PADDING = 0x3d;

export function base64Secret(bytes: Uint8Array): Buffer {
  const encoded = allocateSecret(Math.ceil(bytes.length / 3) * 4).fill(PADDING);
  for (let digit = 0; digit * 6 < bytes.length * 8; digit++) {
    const at = (digit * 6) >> 3;
    const pair = ((bytes[at] as number) << 8) | (bytes[at + 1] ?? 0);
    encoded[digit] = BASE64[(pair >> (10 - ((digit * 6) & 7))) & 63] as number;
  }
  return encoded;
}

export function randomSecret(size: number): Buffer {
  return takeSecret(randomBytes(size));
}

/** The pieces of a list with a NUL between, or after, its members. They share its memory. */
export function splitSecrets(list: Buffer): Buffer[] {
  const pieces: Buffer[] = [];
  for (let start = 0; start < list.length; ) {
    const nul = list.indexOf(0, start);
    const end = nul < 0 ? list.length : nul;
    pieces.push(list.subarray(start, end));
    start = end + 1;
  }
  return pieces;
}

/** As libcryptsetup's limit for key files. */
const LARGEST_SECRET = 8 * 1024 * 1024;

/** Reads to the end, or `size` bytes if that comes first. */
export function readSecret(file: Descriptor, size = Number.POSITIVE_INFINITY): Buffer {
  const most = Math.min(size, LARGEST_SECRET + 1);
  let secret = allocateSecret(Math.min(most, 4096));
  let length = 0;
  while (length < most) {
    if (length === secret.length) {
      const larger = allocateSecret(Math.min(length * 8, most));
      larger.set(secret);
      secret = larger;
    }
    const count = read(file, secret.subarray(length));
    if (count === 0) break;
    length += count;
  }
  if (length <= LARGEST_SECRET) return secret.subarray(0, length);
  throw new Failure(`Cannot read ${file.path}: it is larger than the limit for a key, ${formatBytes(LARGEST_SECRET)}`);
}
