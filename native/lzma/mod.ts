import { nativeLibrary } from "../library.ts";
import { LZMA_BUF_ERROR, LZMA_OK } from "./abi.ts";

export const liblzma = nativeLibrary("liblzma.so.5", "XZ compression");

const lzma = liblzma.functions({
  lzma_stream_buffer_decode: {
    args: ["ptr", "u32", "ptr", "ptr", "ptr", "usize", "ptr", "ptr", "usize"],
    returns: "i32",
  },
});

/** Twice what `xz -9` needs to decode. */
export const DECODER_MEMORY = 128n * 1024n * 1024n;

/** Unpacks one XZ stream to at most `limit` bytes. */
export function decodeXz(packed: Uint8Array, limit: number): Buffer | "malformed" | "too large" {
  for (let size = Math.min(packed.length * 16, limit); ; size = Math.min(size * 8, limit)) {
    const output = Buffer.allocUnsafe(size);
    const [memory, read, written] = [BigUint64Array.of(DECODER_MEMORY), new BigUint64Array(1), new BigUint64Array(1)];
    const result = lzma.lzma_stream_buffer_decode(memory, 0, null, packed, read, packed.length, output, written, size);
    if (result === LZMA_OK) return output.subarray(0, Number(written[0]));
    if (result !== LZMA_BUF_ERROR) return "malformed";
    if (size === limit) return "too large";
  }
}
