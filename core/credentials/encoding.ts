// Base64 and hexadecimal, as strict as systemd reads them. The results are secrets, and no string is made on the way.

import { allocateSecret } from "../../native/libc/secrets/secrets.ts";
import { base64Secret } from "../password/secret-text.ts";

const [INVALID, SPACE, PADDING] = [-1, -2, -3];
const NEWLINE = 0x0a;
const LOWER_HEX = "0123456789abcdef";
const LETTERS_AND_DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";

function digitValues(...alphabets: string[]): Int8Array {
  const values = new Int8Array(256).fill(INVALID);
  for (const space of " \t\r\n") values[space.charCodeAt(0)] = SPACE;
  for (const digits of alphabets) for (let i = 0; i < digits.length; i++) values[digits.charCodeAt(i)] = i;
  return values;
}

const BASE64_VALUES = digitValues(`${LETTERS_AND_DIGITS}+/`, `${LETTERS_AND_DIGITS}-_`).fill(PADDING, 0x3d, 0x3e);
const HEX_VALUES = digitValues(LOWER_HEX, LOWER_HEX.toUpperCase());

function decode(text: Uint8Array, { values, width }: { values: Int8Array; width: number }): Buffer | undefined {
  const bytes = allocateSecret(Math.floor((text.length * width) / 8));
  let [length, pending, bits, padding] = [0, 0, 0, 0];
  for (let at = 0; at < text.length; at++) {
    const value = values[text[at] as number] as number;
    if (value === SPACE) continue;
    if (value === PADDING) padding++;
    else if (value === INVALID || padding > 0) return undefined;
    else {
      pending = (pending << width) | value;
      bits += width;
      if (bits < 8) continue;
      bits -= 8;
      bytes[length++] = pending >> bits;
      pending &= (1 << bits) - 1;
    }
  }
  // Each "=" stands for two bits that are left over, and those must be zero.
  return pending === 0 && bits === 2 * padding && padding < 3 ? bytes.subarray(0, length) : undefined;
}

/** White space is skipped, and padding is required. Undefined if malformed. */
export const decodeBase64 = (text: Uint8Array): Buffer | undefined => decode(text, { values: BASE64_VALUES, width: 6 });

export const decodeHex = (text: Uint8Array): Buffer | undefined => decode(text, { values: HEX_VALUES, width: 4 });

/** In lines of `width` characters, the last without a newline. */
export function encodeBase64(bytes: Uint8Array, width = 79): Buffer {
  const digits = base64Secret(bytes);
  const lines = Math.ceil(digits.length / width);
  const text = allocateSecret(digits.length + Math.max(lines - 1, 0)).fill(NEWLINE);
  for (let line = 0; line < lines; line++) digits.copy(text, line * (width + 1), line * width, (line + 1) * width);
  return text;
}

export function encodeHex(bytes: Uint8Array): Buffer {
  const text = allocateSecret(2 * bytes.length);
  for (let at = 0; at < text.length; at++) {
    text[at] = LOWER_HEX.charCodeAt(((bytes[at >> 1] as number) >> (at & 1 ? 0 : 4)) & 15);
  }
  return text;
}
