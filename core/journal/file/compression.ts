import { decodeXz } from "../../../native/lzma/mod.ts";
import { COMPRESSED } from "./format.ts";
import { decodeLz4Block } from "./lz4.ts";

/** The most that one field may unpack to. journald accepts no more. */
export const FIELD_SIZE_LIMIT = 768 * 1024 * 1024;

const ZSTD_MAGIC = 0xfd2fb528;
const ZSTD_LARGEST_BLOCK = 128 * 1024;
const LZ4_BEST_RATIO = 255;

/** The size that `packed` unpacks to, if it is exactly one zstd frame (RFC 8878) whose blocks can hold that size. */
function zstdContentSize(packed: Buffer): number | undefined {
  if (packed.length < 9 || packed.readUInt32LE(0) !== ZSTD_MAGIC) return undefined;
  const descriptor = packed.readUInt8(4);
  const isSingleSegment = (descriptor >> 5) & 1;
  const sizeAt = 6 - isSingleSegment + ((1 << (descriptor & 3)) >> 1);
  const sizeBytes = descriptor >> 6 === 0 ? isSingleSegment : 1 << (descriptor >> 6);
  let at = sizeAt + sizeBytes;
  let capacity = 0;
  for (let isLast = 0; !isLast; capacity += ZSTD_LARGEST_BLOCK) {
    if (at + 3 > packed.length) return undefined;
    const block = packed.readUIntLE(at, 3);
    const isRun = ((block >> 1) & 3) === 1;
    isLast = block & 1;
    at += 3 + (isRun ? 1 : block >> 3);
  }
  const checksumBytes = descriptor & 4;
  if (at + checksumBytes !== packed.length) return undefined;
  if (sizeBytes === 0) return capacity;
  const size = sizeBytes === 8 ? Number(packed.readBigUInt64LE(sizeAt)) : packed.readUIntLE(sizeAt, sizeBytes);
  return size > capacity ? undefined : size + (sizeBytes === 2 ? 256 : 0);
}

export type Unpacked = Buffer | "malformed" | "too large";

function unpackZstd(packed: Buffer): Unpacked {
  const size = zstdContentSize(packed);
  if (size === undefined) return "malformed";
  if (size > FIELD_SIZE_LIMIT) return "too large";
  try {
    return Bun.zstdDecompressSync(packed);
  } catch {
    return "malformed";
  }
}

/** The journal puts the unpacked size before the block. */
function unpackLz4(packed: Buffer): Unpacked {
  const size = packed.length > 8 ? Number(packed.readBigUInt64LE(0)) : Number.POSITIVE_INFINITY;
  if (size > packed.length * LZ4_BEST_RATIO) return "malformed";
  if (size > FIELD_SIZE_LIMIT) return "too large";
  const output = Buffer.allocUnsafe(size);
  return decodeLz4Block(packed.subarray(8), output) ? output : "malformed";
}

/** `method` is the compression bits of a DATA object's flags. */
export function unpack(method: number, packed: Buffer): Unpacked {
  if (method === COMPRESSED.zstd) return unpackZstd(packed);
  if (method === COMPRESSED.lz4) return unpackLz4(packed);
  return method === COMPRESSED.xz ? decodeXz(packed, FIELD_SIZE_LIMIT) : "malformed";
}
