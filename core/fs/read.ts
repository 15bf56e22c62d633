import { decodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { O_RDONLY } from "../../native/libc/abi.ts";
import { type At, type Descriptor, open, read } from "../../native/libc/mod.ts";
import { formatBytes } from "../text/size.ts";
import { openInRoot, type Rooted } from "./resolve.ts";

const DEFAULT_LIMIT = 64 * 1024 * 1024;

export interface ReadOptions extends Rooted, At {
  /** More bytes than this are refused; 64 MiB by default. */
  limit?: number;
}

/** Reads to the end; works on pipes, and on /proc and /sys, where sizes mean nothing. */
export function readToEnd(file: Descriptor, limit: number = DEFAULT_LIMIT): Buffer {
  let buffer = Buffer.allocUnsafe(Math.min(4096, limit + 1));
  for (let size = 0; ; ) {
    const count = read(file, buffer.subarray(size));
    if (count === 0) return buffer.subarray(0, size);
    size += count;
    if (size > limit) throw new Failure(`Cannot read ${file.path}: it is larger than the limit, ${formatBytes(limit)}`);
    if (size === buffer.length) buffer = Buffer.concat([buffer], Math.min(size * 4, limit + 1));
  }
}

export function readFile(path: string, { root, at, limit }: ReadOptions = {}): Buffer {
  using file = at === undefined ? openInRoot(path, O_RDONLY, { root }) : open(path, O_RDONLY, { at });
  return readToEnd(file, limit);
}

/** The exact bytes as a string, for files that programs write. For files that people write, see config-text.ts. */
export function readString(path: string, options?: ReadOptions): string {
  return decodeBytes(readFile(path, options));
}
