// Numbers and fixed text, written straight into the output without making strings.

import { ByteSink } from "../../text/byte-sink.ts";
import { COPY_STRIDE, copyInStrides } from "../../text/strides.ts";
import { MONOTONIC, REALTIME, SEQNUM, Stamp, XOR_HASH } from "../file/entry.ts";

/** Text that is written often. */
export class Literal {
  length = 0;
  readonly #text = new ByteSink(2 * COPY_STRIDE);

  constructor(text: string) {
    this.set(text);
  }

  set(text: string): void {
    this.#text.length = 0;
    this.#text.text(text);
    this.#text.reserve(COPY_STRIDE);
    this.length = this.#text.length;
  }

  write(sink: ByteSink): void {
    sink.reserve(this.length + COPY_STRIDE);
    copyInStrides(this.#text.view, 0, sink.view, sink.length, this.length);
    sink.length += this.length;
  }
}

/** The four digits of a number below 10,000, as a little-endian word of ASCII. */
function fourDigits(value: number): number {
  const hundreds = (value * 5243) >> 19;
  const pairs = hundreds | ((value - hundreds * 100) << 16);
  const tens = (Math.imul(pairs, 103) >> 10) & 0x000f000f;
  return tens | ((pairs - tens * 10) << 8) | 0x30303030;
}

/** Exactly `width` digits, from 1 to 8, of a value that has no more. */
export function writeDigits(sink: ByteSink, value: number, width: number): void {
  sink.reserve(8);
  const { view, length } = sink;
  // Multiplying is quicker than dividing; the half keeps the rounding error from crossing a whole number.
  const high = ((value + 0.5) * 0.0001) | 0;
  const low = fourDigits(((value | 0) - Math.imul(high, 10000)) | 0);
  if (width > 4) {
    view.setInt32(length, fourDigits(high) >> (64 - 8 * width), true);
    view.setInt32(length + width - 4, low, true);
  } else view.setInt32(length, low >> (32 - 8 * width), true);
  sink.length = length + width;
}

/** Of a value below 10^8. */
function digitCount(value: number): number {
  if (value < 1e4) return value < 100 ? (value < 10 ? 1 : 2) : value < 1e3 ? 3 : 4;
  return value < 1e6 ? (value < 1e5 ? 5 : 6) : value < 1e7 ? 7 : 8;
}

/** A whole number below 2^53, with spaces before it up to `width`. */
export function writeDecimal(sink: ByteSink, value: number, width = 0): void {
  let high = (value / 1e8) | 0;
  if (high * 1e8 > value) high--;
  const low = (value - high * 1e8) | 0;
  const leading = high === 0 ? low : high;
  const digits = digitCount(leading);
  for (let padding = width - digits - (high === 0 ? 0 : 8); padding > 0; padding--) sink.byte(0x20);
  writeDigits(sink, leading, digits);
  if (high !== 0) writeDigits(sink, low, 8);
}

/** The 64-bit value at `index` of a stamp. */
export function writeStampDecimal(sink: ByteSink, stamp: Stamp, index: number): void {
  const value = stamp.number(index);
  if (value <= Number.MAX_SAFE_INTEGER) writeDecimal(sink, value);
  else sink.text(String(stamp.exact(index)));
}

/** The four hex digits of a 16-bit number, as a big-endian word of ASCII. */
function fourHexDigits(value: number): number {
  const bytes = (value | (value << 8)) & 0x00ff00ff;
  const nibbles = (bytes | (bytes << 4)) & 0x0f0f0f0f;
  const letters = ((nibbles + 0x06060606) >> 4) & 0x01010101;
  return nibbles + 0x30303030 + letters * 39;
}

/** Writes the last `count` hex digits of a word at `at`, and up to seven bytes of rubbish after them. */
function putHex(view: DataView, at: number, word: number, count: number): number {
  const leading = word << (32 - 4 * count);
  view.setInt32(at, fourHexDigits(leading >>> 16));
  view.setInt32(at + 4, fourHexDigits(leading & 0xffff));
  return at + count;
}

function writeStampHex(sink: ByteSink, { words }: Stamp, index: number): void {
  const low = words[index] as number;
  const high = words[index + 1] as number;
  sink.reserve(16);
  const count = 8 - (Math.clz32(high === 0 ? low | 1 : high) >> 2);
  const at = putHex(sink.view, sink.length, high === 0 ? low : high, count);
  sink.length = high === 0 ? at : putHex(sink.view, at, low, 8);
}

/** Keeps what `make` derives from the sequence and boot IDs until an entry has others. */
export class PerBoot<T> {
  readonly #stamp = new Stamp("");
  #made: T | undefined;
  readonly #recent = new Map<string, T>();

  constructor(readonly make: (seqnumId: string, bootId: string) => T) {}

  of(stamp: Stamp): T {
    const isKnown = stamp.seqnumId === this.#stamp.seqnumId && stamp.isSameBoot(this.#stamp);
    return (isKnown ? this.#made : undefined) ?? this.#switchTo(stamp);
  }

  #switchTo(stamp: Stamp): T {
    const { seqnumId, bootId } = this.#stamp.copyFrom(stamp);
    if (this.#recent.size > 1024) this.#recent.clear();
    this.#made = this.#recent.getOrInsertComputed(seqnumId + bootId, () => this.make(seqnumId, bootId));
    return this.#made;
  }
}

const cursorIds = new PerBoot((seqnumId, bootId) => ({
  sequence: new Literal(`s=${seqnumId};i=`),
  boot: new Literal(`;b=${bootId};m=`),
}));
const REALTIME_KEY = new Literal(";t=");
const XOR_HASH_KEY = new Literal(";x=");

export function writeCursor(sink: ByteSink, stamp: Stamp): void {
  const { sequence, boot } = cursorIds.of(stamp);
  sequence.write(sink);
  writeStampHex(sink, stamp, SEQNUM);
  boot.write(sink);
  writeStampHex(sink, stamp, MONOTONIC);
  REALTIME_KEY.write(sink);
  writeStampHex(sink, stamp, REALTIME);
  XOR_HASH_KEY.write(sink);
  writeStampHex(sink, stamp, XOR_HASH);
}

export function formatCursor(stamp: Stamp): string {
  const sink = new ByteSink();
  writeCursor(sink, stamp);
  return sink.contents().toString("latin1");
}
