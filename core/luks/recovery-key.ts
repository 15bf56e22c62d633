// Recovery keys: 256 bits in "modhex", whose letters are in the same places on most keyboard layouts.

import { allocateSecret } from "../../native/libc/secrets/secrets.ts";
import { randomSecret } from "../password/secret-text.ts";

const DIGITS = Buffer.from("cbdefghijklnrtuv");
const DASH = 0x2d;
const GROUP = 8;
const LENGTH = GROUP * GROUP + GROUP - 1;

const isDashAt = (position: number): boolean => position % (GROUP + 1) === GROUP;

export function makeRecoveryKey(): Buffer {
  const key = allocateSecret(LENGTH);
  for (const [at, byte] of randomSecret(LENGTH).entries())
    key[at] = isDashAt(at) ? DASH : (DIGITS[byte & 15] as number);
  return key;
}

export function looksLikeRecoveryKey(text: Buffer): boolean {
  return text.length === LENGTH && text.every((byte, at) => (isDashAt(at) ? byte === DASH : DIGITS.includes(byte)));
}
