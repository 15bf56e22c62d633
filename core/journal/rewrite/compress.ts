import { Readable } from "node:stream";
import { constants, createZstdCompress } from "node:zlib";
import { type Descriptor, fstat, readAt, writeAll } from "../../../native/libc/mod.ts";

const CHUNK = 256 * 1024;

/** As one zstd frame, with a checksum. */
export async function compressFile(
  plain: Descriptor,
  { to, onProgress }: { to: Descriptor; onProgress(fraction: number): void },
): Promise<void> {
  const { size } = fstat(plain);
  function* chunks(): Generator<Buffer> {
    for (let at = 0; at < size; at += CHUNK) {
      const chunk = Buffer.allocUnsafe(CHUNK);
      onProgress(at / size);
      yield chunk.subarray(0, readAt(plain, chunk, at));
    }
  }
  const encoder = createZstdCompress({ chunkSize: CHUNK, params: { [constants.ZSTD_c_checksumFlag]: 1 } });
  const input = Readable.from(chunks()).on("error", (error) => encoder.destroy(error));
  for await (const chunk of input.pipe(encoder)) writeAll(to, chunk);
}
