import { encodeBytes } from "../../native/bytes.ts";
import { COPY_STRIDE, copyInStrides } from "./strides.ts";

/** Below this length a loop beats the cost of making a view to copy from. */
const SHORT_COPY = 96;
const LONGEST_STRIDED_COPY = 1024;

/**
 * A growing buffer of output. Hot loops may call `reserve` and then write to `bytes` or `view` at `length`
 * themselves; both are replaced when the buffer grows.
 */
export class ByteSink {
  bytes: Buffer;
  view: DataView;
  length = 0;

  constructor(capacity = 256) {
    this.bytes = Buffer.allocUnsafeSlow(capacity);
    this.view = new DataView(this.bytes.buffer, 0, capacity);
  }

  /** Makes room for `count` more bytes. */
  reserve(count: number): void {
    if (this.length + count > this.bytes.length) this.#grow(this.length + count);
  }

  #grow(needed: number): void {
    const bytes = Buffer.allocUnsafeSlow(Math.max(needed, this.bytes.length * 2));
    this.bytes.copy(bytes, 0, 0, this.length);
    this.use(bytes, this.length);
  }

  /** Writes to `bytes` from now on, until they are full. */
  use(bytes: Buffer, length = 0): void {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.length = length;
  }

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.length++] = value;
  }

  copy(source: Uint8Array, start = 0, end: number = source.length): void {
    this.reserve(end - start);
    const { bytes } = this;
    if (end - start > SHORT_COPY) bytes.set(source.subarray(start, end), this.length);
    else for (let from = start, to = this.length; from < end; from++, to++) bytes[to] = source[from] as number;
    this.length += end - start;
  }

  /** As `copy`, and quicker if `source` goes on for a stride after `end`. */
  copyFrom(source: DataView, start: number, end: number): void {
    const length = end - start;
    if (length > LONGEST_STRIDED_COPY || end + COPY_STRIDE > source.byteLength) {
      this.copy(new Uint8Array(source.buffer, source.byteOffset + start, length));
      return;
    }
    this.reserve(length + COPY_STRIDE);
    copyInStrides(source, start, this.view, this.length, length);
    this.length += length;
  }

  text(text: string): void {
    if (!text.isWellFormed()) {
      this.copy(encodeBytes(text));
      return;
    }
    this.reserve(text.length * 3);
    this.length += this.bytes.write(text, this.length) | 0;
  }

  /** A view of what was written; valid until the next write. */
  contents(): Buffer {
    return this.bytes.subarray(0, this.length);
  }
}
