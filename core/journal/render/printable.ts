// Which bytes may go to a terminal or a text format as they are.

import { utf8SequenceLength } from "../../../native/bytes.ts";
import type { ByteSink } from "../../text/byte-sink.ts";
import type { Span } from "../file/file.ts";

export const TAB = 0x09;
export const NEWLINE = 0x0a;
export const CARRIAGE_RETURN = 0x0d;

/** Set in the top bit of each byte of the word that is outside 0x20 to 0x7e, and perhaps of bytes above such a one. */
const outsidePlain = (word: number): number => (word - 0x20202020) | 0 | ((word + 0x01010101) | 0) | word;

/** Set likewise for each zero byte. */
const zeroBytes = (word: number): number => ((word - 0x01010101) | 0) & ~word;

const TOP_BITS = 0x80808080 | 0;

/** Appends the payload from `start` if it is all visible ASCII and spaces, as nearly all are. Otherwise nothing. */
export function copyIfPlain(sink: ByteSink, { view, end }: Span, start: number): boolean {
  sink.reserve(end - start + 4);
  const target = sink.view;
  const shift = sink.length - start;
  let flags = 0;
  if (end - start < 4) {
    for (let at = start; at < end; at++) {
      target.setUint8(at + shift, view.getUint8(at));
      flags |= outsidePlain(view.getUint8(at) | 0x20202000);
    }
  } else {
    // The last word overlaps the one before it.
    const last = view.getInt32(end - 4, true);
    flags = outsidePlain(last);
    for (let at = start; at < end - 4; at += 4) {
      const word = view.getInt32(at, true);
      target.setInt32(at + shift, word, true);
      flags |= outsidePlain(word);
    }
    target.setInt32(end - 4 + shift, last, true);
  }
  if ((flags & TOP_BITS) !== 0) return false;
  sink.length = end + shift;
  return true;
}

/** As `copyIfPlain`, for the inside of a JSON string; it also takes tabs and newlines. */
export function copyEscapedIfAscii(sink: ByteSink, { view, end }: Span, start: number): boolean {
  sink.reserve(2 * (end - start) + 4);
  const target = sink.view;
  let to = sink.length;
  for (let at = start; at < end; ) {
    if (at + 4 <= end) {
      const word = view.getInt32(at, true);
      const flags = (outsidePlain(word) | zeroBytes(word ^ 0x22222222) | zeroBytes(word ^ 0x5c5c5c5c)) & TOP_BITS;
      target.setInt32(to, word, true);
      const plain = flags === 0 ? 4 : (31 - Math.clz32(flags & -flags)) >> 3;
      at += plain;
      to += plain;
      if (flags === 0) continue;
    }
    const byte = view.getUint8(at++);
    if (byte > 0x7e || (byte < 0x20 && byte !== NEWLINE && byte !== TAB)) return false;
    if (byte === 0x22 || byte === 0x5c || byte < 0x20) target.setUint8(to++, 0x5c);
    target.setUint8(to++, byte === NEWLINE ? 0x6e : byte === TAB ? 0x74 : byte);
  }
  sink.length = to;
  return true;
}

/** Appends the payload from `start` if it is all visible ASCII, spaces and newlines, as a stack trace is. */
export function copyIfPlainLines(sink: ByteSink, { bytes, end }: Span, start: number): boolean {
  sink.reserve(end - start);
  const target = sink.bytes;
  const shift = sink.length - start;
  for (let at = start; at < end; at++) {
    const byte = bytes[at] as number;
    if ((byte < 0x20 && byte !== NEWLINE) || byte > 0x7e) return false;
    target[at + shift] = byte;
  }
  sink.length = end + shift;
  return true;
}

function isNoncharacter(bytes: Uint8Array, at: number, length: number): boolean {
  const second = bytes[at + 1] as number;
  const last = bytes[at + length - 1] as number;
  if (length === 3 && bytes[at] === 0xef && second === 0xb7) return last >= 0x90 && last <= 0xaf;
  const isPlaneEnd = length === 3 ? bytes[at] === 0xef : length === 4 && (second & 15) === 15;
  return isPlaneEnd && bytes[at + length - 2] === 0xbf && last >= 0xbe;
}

/** Valid UTF-8 with no control characters but tab and newline. */
export function isPrintable(bytes: Uint8Array): boolean {
  for (let at = 0; at < bytes.length; ) {
    const byte = bytes[at] as number;
    if (byte < 0x80) {
      if (byte === 0x7f || (byte < 0x20 && byte !== TAB && byte !== NEWLINE)) return false;
      at++;
      continue;
    }
    const length = utf8SequenceLength(bytes, at, bytes.length);
    const isC1Control = byte === 0xc2 && (bytes[at + 1] as number) < 0xa0;
    if (length === 0 || isC1Control || isNoncharacter(bytes, at, length)) return false;
    at += length;
  }
  return true;
}

/** The bytes before the first `byte`, or all of them. */
export function upTo(bytes: Buffer, byte: number): Buffer {
  const at = bytes.indexOf(byte);
  return at < 0 ? bytes : bytes.subarray(0, at);
}
