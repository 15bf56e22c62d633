// Remembers the text that names a sender, by the records that it was made of: a log has few senders, and many entries.

import { ByteSink } from "../../text/byte-sink.ts";
import { COPY_STRIDE, copyInStrides } from "../../text/strides.ts";
import type { FieldCache } from "../file/fields/field-cache.ts";
import { ROLES } from "./short-fields.ts";

// A slot, in words: the length of its text, the number of its records, and the records.
const SLOT_WORDS = 16;
const RECORDS = 2;
const SLOT_BITS = 10;
const LONGEST_TEXT = 128;
const NO_SLOT = -1;

export class Senders {
  readonly #slots = new Int32Array(SLOT_WORDS << SLOT_BITS);
  readonly #texts = new ByteSink((LONGEST_TEXT << SLOT_BITS) + COPY_STRIDE);
  readonly #key = new Int32Array(SLOT_WORDS);
  #slot = NO_SLOT;
  #generation = 0;
  /** Two records of the entry last looked up, or -1. */
  message = -1;
  sourceTime = -1;

  constructor(readonly fields: FieldCache) {}

  /** Whether the sender of the entry last loaded is known. */
  lookUp(): boolean {
    const { fields } = this;
    const { records, count } = fields;
    const key = this.#key;
    const slots = this.#slots;
    this.#slot = NO_SLOT;
    if (fields.generation !== this.#generation) this.#forget();
    if (count > SLOT_WORDS - RECORDS) return false;
    let message = -1;
    let sourceTime = -1;
    let end = RECORDS;
    let hash = 0;
    for (let index = 0; index < count; index++) {
      const record = records[index] as number;
      const role = fields.role(record);
      if (role === ROLES.MESSAGE) message = record;
      else if (role === ROLES._SOURCE_REALTIME_TIMESTAMP) sourceTime = record;
      else if (!fields.isKept(record)) return false;
      else {
        key[end++] = record;
        hash = Math.imul(hash ^ record, 0x9e3779b1);
      }
    }
    this.message = message;
    this.sourceTime = sourceTime;
    key[1] = end;
    this.#slot = hash >>> (32 - SLOT_BITS);
    const first = this.#slot * SLOT_WORDS;
    for (let word = 1; word < end; word++) if (slots[first + word] !== key[word]) return false;
    return true;
  }

  /** After `lookUp` has said yes. */
  write(sink: ByteSink): void {
    const length = this.#slots[this.#slot * SLOT_WORDS] as number;
    sink.reserve(length + COPY_STRIDE);
    copyInStrides(this.#texts.view, this.#slot * LONGEST_TEXT, sink.view, sink.length, length);
    sink.length += length;
  }

  /** The text of the sender that was looked up last is in `sink`, from `start`. */
  learn(sink: ByteSink, start: number): void {
    if (this.#slot === NO_SLOT || sink.length - start > LONGEST_TEXT) return;
    sink.reserve(COPY_STRIDE);
    copyInStrides(sink.view, start, this.#texts.view, this.#slot * LONGEST_TEXT, sink.length - start);
    this.#key[0] = sink.length - start;
    this.#slots.set(this.#key, this.#slot * SLOT_WORDS);
  }

  #forget(): void {
    this.#slots.fill(0);
    this.#generation = this.fields.generation;
  }
}
