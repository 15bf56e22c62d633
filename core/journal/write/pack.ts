// Compresses one field.

import { encodeXz } from "../../../native/lzma/encode.ts";
import { ByteSink } from "../../text/byte-sink.ts";
import type { Compression } from "./settings.ts";

const MIN_MATCH = 4;
const FARTHEST_MATCH = 65535;
/** The LZ4 block format ends with five literals, and its last match starts twelve bytes before the end. */
const LAST_LITERALS = 5;
const LAST_MATCH = 12;
const TABLE_BITS = 12;

function putLength(sink: ByteSink, length: number): void {
  for (let rest = length - 15; rest >= 0; rest -= 255) sink.byte(Math.min(rest, 255));
}

/** The unpacked size, then one block. */
function packLz4(plain: Buffer): Buffer {
  const sink = new ByteSink(plain.length + 8);
  sink.length = sink.bytes.writeBigUInt64LE(BigInt(plain.length));
  const latest = new Int32Array(1 << TABLE_BITS).fill(-FARTHEST_MATCH - 1);
  let anchor = 0;

  function putLiterals(end: number, matchLength: number): void {
    sink.byte((Math.min(end - anchor, 15) << 4) | Math.min(matchLength, 15));
    putLength(sink, end - anchor);
    sink.copy(plain, anchor, end);
  }

  for (let at = 0; at < plain.length - LAST_MATCH; at = Math.max(at + 1, anchor)) {
    const word = plain.readInt32LE(at);
    const slot = Math.imul(word, 0x9e3779b1) >>> (32 - TABLE_BITS);
    const distance = at - (latest[slot] as number);
    latest[slot] = at;
    if (distance > FARTHEST_MATCH || plain.readInt32LE(at - distance) !== word) continue;
    let end = at + MIN_MATCH;
    while (end < plain.length - LAST_LITERALS && plain[end] === plain[end - distance]) end++;
    putLiterals(at, end - at - MIN_MATCH);
    sink.byte(distance & 255);
    sink.byte(distance >> 8);
    putLength(sink, end - at - MIN_MATCH);
    anchor = end;
  }
  putLiterals(plain.length, 0);
  return sink.contents();
}

/** Undefined if it saves nothing. */
export function pack(method: Compression, plain: Buffer): Uint8Array | undefined {
  const packed = method === "zstd" ? Bun.zstdCompressSync(plain) : method === "lz4" ? packLz4(plain) : encodeXz(plain);
  return packed !== undefined && packed.length < plain.length ? packed : undefined;
}
