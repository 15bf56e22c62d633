// The rendered fields of one entry, as the output modes read them.

import type { ByteSink } from "../../../text/byte-sink.ts";
import { COPY_STRIDE, copyInStrides } from "../../../text/strides.ts";

// A record in the arena: role, length, number, then the rendering.
export const RECORD_LENGTH = 4;
export const RECORD_NUMBER = 8;
export const RECORD_TEXT = 16;

export class RenderedFields {
  /** The records of the wanted fields of the entry last loaded, in the entry's order. */
  records = new Int32Array(64);
  count = 0;

  constructor(protected readonly arena: ByteSink) {}

  /** The first record of this role in the entry, or -1. */
  first(role: number): number {
    for (let i = 0; i < this.count; i++)
      if (this.role(this.records[i] as number) === role) return this.records[i] as number;
    return -1;
  }

  role(record: number): number {
    return this.arena.view.getInt32(record, true);
  }

  number(record: number): number {
    return this.arena.view.getFloat64(record + RECORD_NUMBER, true);
  }

  length(record: number): number {
    return this.arena.view.getInt32(record + RECORD_LENGTH, true);
  }

  /** Valid until the next `load`. */
  text(record: number): Buffer {
    return this.arena.bytes.subarray(record + RECORD_TEXT, record + RECORD_TEXT + this.length(record));
  }

  /** Appends a record's rendering to `sink`. */
  emit(sink: ByteSink, record: number): void {
    sink.copyFrom(this.arena.view, record + RECORD_TEXT, record + RECORD_TEXT + this.length(record));
  }

  emitAll(sink: ByteSink): void {
    const { records, count } = this;
    const from = this.arena.view;
    let total = COPY_STRIDE;
    for (let i = 0; i < count; i++) total += from.getInt32((records[i] as number) + RECORD_LENGTH, true);
    sink.reserve(total);
    const to = sink.view;
    let at = sink.length;
    for (let i = 0; i < count; i++) {
      const record = records[i] as number;
      const length = from.getInt32(record + RECORD_LENGTH, true);
      copyInStrides(from, record + RECORD_TEXT, to, at, length);
      at += length;
    }
    sink.length = at;
  }
}
