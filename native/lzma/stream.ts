import { setPointer } from "../record.ts";
import * as abi from "./abi.ts";
import { DECODER_MEMORY, liblzma } from "./mod.ts";

const lzma = liblzma.functions({
  lzma_stream_decoder: { args: ["ptr", "u64", "u32"], returns: "i32" },
  lzma_code: { args: ["ptr", "i32"], returns: "i32" },
  lzma_end: { args: ["ptr"], returns: "void" },
});

const OUTPUT_CHUNK = 256 * 1024;

/** Unpacks an .xz file piece by piece. Each piece is valid until the next is asked for. */
export function* decodeXzStream(input: Iterator<Buffer>): Generator<Buffer> {
  const { size, offsets } = abi.lzmaStream;
  const stream = Buffer.alloc(size);
  const output = Buffer.allocUnsafeSlow(OUTPUT_CHUNK);
  let pending: Buffer | undefined = Buffer.alloc(0);
  let result = lzma.lzma_stream_decoder(stream, DECODER_MEMORY, abi.LZMA_CONCATENATED);
  try {
    while (result === abi.LZMA_OK) {
      if (pending?.length === 0) pending = input.next().value;
      setPointer(stream, offsets.next_in, pending);
      stream.writeBigUInt64LE(BigInt(pending?.length ?? 0), offsets.avail_in);
      setPointer(stream, offsets.next_out, output);
      stream.writeBigUInt64LE(BigInt(output.length), offsets.avail_out);
      result = lzma.lzma_code(stream, pending === undefined ? abi.LZMA_FINISH : abi.LZMA_RUN);
      pending = pending?.subarray(pending.length - stream.readUInt32LE(offsets.avail_in));
      const count = output.length - stream.readUInt32LE(offsets.avail_out);
      if (count > 0) yield output.subarray(0, count);
    }
  } finally {
    lzma.lzma_end(stream);
  }
  if (result !== abi.LZMA_STREAM_END)
    throw new RangeError(result === abi.LZMA_BUF_ERROR ? "the XZ data ends too early" : "the XZ data is damaged");
}
