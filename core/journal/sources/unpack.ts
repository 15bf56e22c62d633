// Compressed journals and pipes are copied to a nameless temporary file, because reading a journal needs seeks.

import { Readable } from "node:stream";
import { createGunzip, createZstdDecompress } from "node:zlib";
import { Failure } from "../../../native/failure.ts";
import { EAGAIN, POLLIN } from "../../../native/libc/abi.ts";
import { type Descriptor, ignoring, poll, read, truncate, writeAll } from "../../../native/libc/mod.ts";
import { decodeXzStream } from "../../../native/lzma/stream.ts";
import { packingOf } from "../../fs/packing.ts";
import { namelessFile } from "../../fs/temporary.ts";
import { formatBytes } from "../../text/size.ts";
import { SIGNATURE } from "../file/format.ts";

/** The largest file that journald writes. */
export const UNPACKED_SIZE_LIMIT = 4 * 1024 ** 3;
const CHUNK = 256 * 1024;
const BLANK_CHUNK = Buffer.alloc(CHUNK);

export interface UnpackOptions {
  /** Told how many bytes of the input have been read. */
  onProgress?(bytes: number): void;
  /** Told if the input breaks off. What came before is kept. */
  onDamage(problem: Failure): void;
  limit?: number;
}

/** Fills the buffer unless the input ends. */
function readChunk(input: Descriptor): Buffer {
  const chunk = Buffer.allocUnsafe(CHUNK);
  let size = 0;
  for (let count: number | undefined; count !== 0 && size < CHUNK; size += count ?? 0) {
    poll([{ file: input, events: POLLIN }]);
    count = ignoring([EAGAIN], () => read(input, chunk.subarray(size)));
  }
  return chunk.subarray(0, size);
}

function unpacked(input: Descriptor, { onProgress }: UnpackOptions): Iterable<Buffer> | AsyncIterable<Buffer> {
  const first = readChunk(input);
  function* chunks(): Generator<Buffer> {
    let total = 0;
    for (let chunk = first; chunk.length > 0; chunk = readChunk(input)) {
      total += chunk.length;
      onProgress?.(total);
      yield chunk;
    }
  }
  const packing = packingOf(first);
  if (packing === undefined) return chunks();
  if (packing === "xz") return decodeXzStream(chunks());
  const decoder = (packing === "gzip" ? createGunzip : createZstdDecompress)({ chunkSize: CHUNK });
  return Readable.from(chunks())
    .on("error", (error) => decoder.destroy(error))
    .pipe(decoder);
}

export async function unpackJournal(input: Descriptor, options: UnpackOptions): Promise<Descriptor> {
  const { limit = UNPACKED_SIZE_LIMIT } = options;
  const refusal = (reason: string): Failure => new Failure(`Cannot read ${input.path}: ${reason}`);
  const copy = namelessFile(`the unpacked copy of ${input.path}`);
  let size = 0;
  try {
    for await (const chunk of unpacked(input, options)) {
      if (size === 0 && !SIGNATURE.startsWith(chunk.toString("latin1", 0, SIGNATURE.length)))
        throw refusal("it does not hold a journal file");
      if (size + chunk.length > limit) throw refusal(`it unpacks to more than the limit, ${formatBytes(limit)}`);
      // Journals are largely blank; holes take no room.
      if (!chunk.equals(BLANK_CHUNK.subarray(0, chunk.length))) writeAll(copy, chunk, size);
      size += chunk.length;
    }
  } catch (error) {
    const problem =
      error instanceof Failure
        ? error
        : new Failure(`Cannot unpack ${input.path} beyond byte ${size}: ${(error as Error).message}`);
    if (problem === error || size === 0) {
      copy.close();
      throw problem;
    }
    options.onDamage(problem);
  }
  truncate(copy, size);
  return copy;
}
