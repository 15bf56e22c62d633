// Many small writes to one file, in order, for the price of two system calls. The pieces go to a memfd, and preadv(2)
// spreads them over a shared mapping of the file. Only the kernel touches the mapping, so a file that was truncated
// or a disk that is full gives an error where a store of our own would give SIGBUS.

import { FFIType } from "bun:ffi";
import { EINVAL, EMFILE, EOPNOTSUPP } from "../abi.ts";
import { MADV_DONTNEED, PROT_READ, PROT_WRITE } from "../daemon/abi.ts";
import { type Descriptor, writeAll } from "../descriptor.ts";
import { checked, ignoring, libc, UNAVAILABLE } from "../errno.ts";
import { iovec } from "../network/network.abi.ts";
import { memoryFile } from "./memory-file.ts";
import * as abi from "./scatter.abi.ts";

const c = libc.functions({
  mmap: { args: ["usize", "usize", "i32", "i32", "i32", "i64"], returns: FFIType.i64_fast },
  munmap: { args: ["usize", "usize"], returns: "i32" },
  madvise: { args: ["usize", "usize", "i32"], returns: "i32" },
  preadv: { args: ["i32", "ptr", "i32", "i64"], returns: FFIType.i64_fast },
  fallocate: { args: ["i32", "i32", "i64", "i64"], returns: "i32" },
});

/** A multiple of every page size. */
const PAGE = 64 * 1024;

/** The contents of the pieces lie one after the other in `data`. */
export interface Pieces {
  data: Uint8Array;
  offsets: Float64Array;
  lengths: Int32Array;
  count: number;
}

const vectorBytes = new Uint8Array(abi.IOV_MAX * iovec.size);
const vector = new DataView(vectorBytes.buffer);
const { iov_base: BASE, iov_len: LENGTH } = iovec.offsets;
const VECTOR_STRIDE = iovec.size;
let staging: Descriptor | undefined;

export class ScatterTarget implements Disposable {
  /** Negative where there is no mapping, and each piece costs a call. */
  #address = -1;

  /** `file` is open for reading and writing, and will not grow past `size`. */
  constructor(
    readonly file: Descriptor,
    readonly size: number,
  ) {
    staging ??= ignoring([...UNAVAILABLE, EMFILE], () => memoryFile("scattered writes"));
    if (staging === undefined) return;
    this.#address = Number(c.mmap(0, size, PROT_READ | PROT_WRITE, abi.MAP_SHARED, file.fd, 0));
    if (this.#address + size > 2 ** 48) this[Symbol.dispose]();
    // Without this, a fault reads ahead through megabytes that nobody wants.
    if (this.#address >= 0) c.madvise(this.#address, size, abi.MADV_RANDOM);
  }

  write({ data, offsets, lengths, count }: Pieces): void {
    let index = 0;
    let position = 0;
    if (this.#address >= 0 && staging !== undefined && count > 0) {
      writeAll(staging, data, 0);
      while (index < count) {
        const batch = Math.min(abi.IOV_MAX, count - index);
        const bytes = this.#describe(offsets, lengths, index, batch);
        if (Number(c.preadv(staging.fd, vectorBytes, batch, position)) !== bytes) break;
        index += batch;
        position += bytes;
      }
    }
    // After a fault, these calls say what the matter is.
    for (; index < count; position += lengths[index++] as number)
      writeAll(this.file, data.subarray(position, position + (lengths[index] as number)), offsets[index]);
  }

  /** Lets the pages from `offset` on leave this process. What was written to them stays. */
  release(offset: number): void {
    const start = Math.ceil(offset / PAGE) * PAGE;
    if (this.#address >= 0 && start < this.size) c.madvise(this.#address + start, this.size - start, MADV_DONTNEED);
  }

  [Symbol.dispose](): void {
    if (this.#address >= 0) c.munmap(this.#address, this.size);
    this.#address = -1;
  }

  #describe(offsets: Float64Array, lengths: Int32Array, first: number, count: number): number {
    const base = this.#address;
    const { size } = this;
    let bytes = 0;
    for (let index = 0; index < count; index++) {
      const offset = offsets[first + index] as number;
      const length = lengths[first + index] as number;
      if (!(offset >= 0 && offset + length <= size)) throw new RangeError(`Offset ${offset} is outside the mapping`);
      // The low 48 bits of this double are the address. Splitting it by arithmetic is slower.
      vector.setFloat64(index * VECTOR_STRIDE + BASE, 2 ** 52 + base + offset, true);
      vector.setUint16(index * VECTOR_STRIDE + BASE + 6, 0, true);
      vector.setInt32(index * VECTOR_STRIDE + LENGTH, length, true);
      bytes += length;
    }
    return bytes;
  }
}

/** Extends the file from `from` to `to` with zeros that have their blocks, so that writing there cannot lack space. */
export function reserveSpace(file: Descriptor, { from, to }: { from: number; to: number }): void {
  const reserve = (): number => checked(() => c.fallocate(file.fd, 0, from, to - from), "write to", file.path);
  if (ignoring([...UNAVAILABLE, EOPNOTSUPP, EINVAL], reserve) !== undefined) return;
  const zeros = Buffer.alloc(Math.min(to - from, 1024 * 1024));
  for (let at = from; at < to; at += zeros.length) writeAll(file, zeros.subarray(0, to - at), at);
}
