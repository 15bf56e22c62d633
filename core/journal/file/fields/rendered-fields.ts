// The rendered fields of one entry, as the output modes read them.

import type { ByteSink } from "../../../text/byte-sink.ts";

// A record in the arena: role, length, number, then the rendering.
export const RECORD_LENGTH = 4;
export const RECORD_NUMBER = 8;
export const RECORD_TEXT = 16;

/** Copying may run this far past the end of a rendering. */
export const COPY_STRIDE = 16;
/** Beyond this length, a call to the runtime copies faster than a loop. */
const LONGEST_WORD_COPY = 512;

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
    const from = this.arena.view;
    const length = from.getInt32(record + RECORD_LENGTH, true);
    if (length > LONGEST_WORD_COPY) {
      sink.copy(this.arena.bytes, record + RECORD_TEXT, record + RECORD_TEXT + length);
      return;
    }
    sink.reserve(length + COPY_STRIDE);
    const to = sink.view;
    const end = sink.length + length;
    for (let source = record + RECORD_TEXT, target = sink.length; target < end; source += 16, target += 16) {
      to.setInt32(target, from.getInt32(source, true), true);
      to.setInt32(target + 4, from.getInt32(source + 4, true), true);
      to.setInt32(target + 8, from.getInt32(source + 8, true), true);
      to.setInt32(target + 12, from.getInt32(source + 12, true), true);
    }
    sink.length = end;
  }

  emitAll(sink: ByteSink): void {
    for (let i = 0; i < this.count; i++) this.emit(sink, this.records[i] as number);
  }
}
