// The end of a file: the objects that are not written yet, and the disk space that is reserved for them.

import { ENOSPC } from "../../../native/libc/abi.ts";
import { EDQUOT, EFBIG } from "../../../native/libc/files/scatter.abi.ts";
import { reserveSpace } from "../../../native/libc/files/scatter.ts";
import { type Descriptor, hasErrno, ignoring, type SystemError, truncate, writeAll } from "../../../native/libc/mod.ts";
import { aligned, OBJECT_SIZE } from "../file/format.ts";
import { bytesOf, putNumber, viewOf } from "./bytes.ts";

const FIRST_BUFFER = 16 * 1024;
const LARGEST_KEPT_BUFFER = 2 * 1024 * 1024;
const LARGEST_GROWTH = 8 * 1024 * 1024;
const BLOCK = 4096;
const OUT_OF_SPACE = [ENOSPC, EDQUOT, EFBIG];

export const isOutOfSpace = (error: unknown): error is SystemError => hasErrno(error, ...OUT_OF_SPACE);

export class Tail {
  /** The pending objects, and zeros after them. It is replaced when it grows. */
  view: DataView = viewOf(new Uint8Array(FIRST_BUFFER));
  length = 0;
  /** The offset of the last object. */
  lastObject = 0;
  objectCount = 0;
  /** The size at which the file was found. Its header on the disk may claim as much. */
  readonly #firstSize: number;

  /** `start` is the offset of the first pending object, and `reserved` the size of the file. */
  constructor(
    readonly file: Descriptor,
    public start: number,
    public reserved: number,
  ) {
    this.#firstSize = reserved;
  }

  get end(): number {
    return this.start + this.length;
  }

  /** Makes room for `size` more bytes, on disk and in `view`. It reserves ahead, but not past `limit`. */
  reserve(size: number, limit: number): void {
    if (this.end + size > this.reserved) this.extend(this.end + size, limit);
    if (this.length + size <= this.view.byteLength) return;
    const larger = new Uint8Array(Math.max(this.length + size, this.view.byteLength * 2));
    larger.set(bytesOf(this.view, 0, this.length));
    this.view = viewOf(larger);
  }

  extend(needed: number, limit: number): void {
    const grow = (to: number): number => {
      reserveSpace(this.file, { from: this.reserved, to });
      return to;
    };
    const ample = Math.max(
      needed,
      Math.min(Math.ceil((needed + Math.min(needed, LARGEST_GROWTH)) / BLOCK) * BLOCK, limit),
    );
    this.reserved = ignoring(OUT_OF_SPACE, () => grow(ample)) ?? grow(needed);
  }

  /** Starts an object in reserved room, and returns its position in `view`. */
  add(type: number, size: number): number {
    const at = this.length;
    this.view.setUint8(at, type);
    putNumber(this.view, at + OBJECT_SIZE, size);
    this.lastObject = this.start + at;
    this.objectCount++;
    this.length += aligned(size);
    return at;
  }

  /** Gives back what was reserved and not used. Nothing is pending. */
  trim(): void {
    this.reserved = Math.max(this.end, this.#firstSize);
    truncate(this.file, this.reserved);
  }

  write(): void {
    const pending = bytesOf(this.view, 0, this.length);
    writeAll(this.file, pending, this.start);
    if (this.view.byteLength > LARGEST_KEPT_BUFFER) this.view = viewOf(new Uint8Array(FIRST_BUFFER));
    else pending.fill(0);
    this.start += this.length;
    this.length = 0;
  }
}
