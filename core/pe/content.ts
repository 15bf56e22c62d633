// Bytes put together from buffers and parts of files, so that an image of any size is built and signed in little memory.

import { Failure } from "../../native/failure.ts";
import { ENOENT, O_RDONLY, O_WRONLY } from "../../native/libc/abi.ts";
import { startWriteback } from "../../native/libc/files/writeback.ts";
import { type Descriptor, fstat, ignoring, open, read, readAt, stat, writeAll } from "../../native/libc/mod.ts";
import { realPath } from "../fs/resolve.ts";
import { namelessFile } from "../fs/temporary.ts";
import { writeFileAtomically } from "../fs/write.ts";
import { formatBytes } from "../text/size.ts";
import type { PeImage, PeSection } from "./image.ts";

/** Offsets in a PE file have 32 bits. */
export const LARGEST_PE = 2 ** 32 - 1;
const CHUNK_SIZE = 256 * 1024;
const CHUNKS_PER_WRITEBACK = 16;

/** Without a file, that many zeros. */
interface Stretch {
  file?: Descriptor;
  offset: number;
  length: number;
}

export type Content = readonly (Buffer | Stretch)[];

export const sizeOf = (content: Content): number => content.reduce((total, { length }) => total + length, 0);

export const roundUp = (size: number, alignment: number): number => Math.ceil(size / alignment) * alignment;

export const zeros = (length: number): Content => [{ offset: 0, length }];

export function padded(content: Content, alignment: number): Content {
  const size = sizeOf(content);
  return [...content, ...zeros(roundUp(size, alignment) - size)];
}

export const wholeFile = (file: Descriptor): Content => [{ file, offset: 0, length: fstat(file).size }];

/** A section as it is in memory. */
export function sectionContent({ file }: PeImage, { offset, size, storedSize }: PeSection): Content {
  return [{ file, offset, length: storedSize }, ...zeros(size - storedSize)];
}

export function checkSize(size: number, name: string): void {
  if (size > LARGEST_PE) throw new Failure(`Cannot use ${name}: a PE file cannot hold ${formatBytes(size)}`);
}

/** Opens a file to be read more than once. A pipe, or a file of /proc, is copied first. */
export function openRereadable(path: string): Descriptor {
  const file = open(path, O_RDONLY);
  const { type, size } = fstat(file);
  if (type === "file" && size > 0) return file;
  using stream = file;
  const [copy, chunk] = [namelessFile(path), Buffer.allocUnsafe(CHUNK_SIZE)];
  for (let count = read(stream, chunk), total = count; count > 0; count = read(stream, chunk), total += count) {
    checkSize(total, path);
    writeAll(copy, chunk.subarray(0, count));
  }
  return copy;
}

export function slice(content: Content, start: number, end: number = Number.POSITIVE_INFINITY): Content {
  let at = 0;
  return content.flatMap((piece): Content => {
    const [from, to] = [Math.max(start - at, 0), Math.min(end - at, piece.length)];
    at += piece.length;
    if (from >= to) return [];
    if (Buffer.isBuffer(piece)) return [piece.subarray(from, to)];
    return [{ ...piece, offset: piece.offset + from, length: to - from }];
  });
}

/** Fills `into` unless the content ends first, and returns the count. */
export function readContent(content: Content, into: Uint8Array, position: number): number {
  let count = 0;
  for (const piece of slice(content, position, position + into.length)) {
    const target = into.subarray(count, count + piece.length);
    count += piece.length;
    if (Buffer.isBuffer(piece)) target.set(piece);
    else if (piece.file === undefined) target.fill(0);
    else if (readAt(piece.file, target, piece.offset) < piece.length)
      throw new Failure(`Cannot read ${piece.file.path}: it ends too early`);
  }
  return count;
}

export function bytesOf(content: Content): Buffer {
  const bytes = Buffer.alloc(sizeOf(content));
  readContent(content, bytes, 0);
  return bytes;
}

/** Each is valid until the next is asked for. All but the last have one size, a multiple of 8. */
export function* chunksOf(content: Content): Generator<Buffer> {
  const [chunk, size] = [Buffer.allocUnsafeSlow(CHUNK_SIZE), sizeOf(content)];
  for (let at = 0; at < size; at += CHUNK_SIZE) yield chunk.subarray(0, readContent(content, chunk, at));
}

export function digestOf(content: Content, hash: Bun.SupportedCryptoAlgorithms): Buffer {
  const hasher = new Bun.CryptoHasher(hash);
  for (const chunk of chunksOf(content)) hasher.update(chunk);
  return hasher.digest();
}

/** With `isKept` the disk works while the rest is written. */
export function writeContent(file: Descriptor, content: Content, { isKept = false } = {}): void {
  let count = 0;
  for (const chunk of chunksOf(content)) {
    writeAll(file, chunk);
    if (isKept && ++count % CHUNKS_PER_WRITEBACK === 0) startWriteback(file);
  }
}

export interface SaveOptions {
  /**
   * Gives what is to be saved in the end: the content with its first piece changed, and more after it. It runs while
   * the disk is busy with the rest.
   */
  amend?: (() => Content) | undefined;
  /** Runs last, and may throw to keep the old file. */
  check?(): void;
}

/** Replaces the file that `path` leads to in one step. A device or a pipe is written to as it is. */
export function saveContent(path: string, content: Content, { amend, check }: SaveOptions = {}): void {
  function fill(file: Descriptor): void {
    writeContent(file, content, { isKept: true });
    const amended = amend?.() ?? [];
    writeContent(file, slice(amended, sizeOf(content)));
    writeAll(file, bytesOf(amended.slice(0, 1)), 0);
    check?.();
  }
  const status = ignoring([ENOENT], () => stat(path));
  if (status === undefined || status.type === "file") {
    writeFileAtomically(status === undefined ? path : realPath(path), fill, { mode: status?.mode ?? 0o666 });
    return;
  }
  using file = open(path, O_WRONLY);
  writeContent(file, amend?.() ?? content);
  check?.();
}
