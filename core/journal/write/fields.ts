import { ByteSink } from "../../text/byte-sink.ts";
import { quickHash, withRoom } from "./bytes.ts";

/**
 * Some fields of an entry, each a "NAME=value" with a valid name. A writer looks them up once for as long as they
 * stay unchanged, so what many entries share belongs in a group of its own.
 */
export class Fields {
  /** The start and the end of each field in `sink`. */
  bounds = new Int32Array(16);
  /** Any hash of each field that is good in its top bits. It only chooses where the writer looks first. */
  hashes = new Int32Array(8);
  count = 0;
  /** The length of all fields together. */
  size = 0;
  /** For the writer: where each field is in its cache, and the generation of the cache that this holds for. */
  slots = new Int32Array(8);
  generation = 0;

  constructor(readonly sink: ByteSink = new ByteSink()) {}

  static of(...texts: readonly string[]): Fields {
    const fields = new Fields();
    for (const text of texts) fields.addText(text);
    return fields;
  }

  clear(): void {
    this.sink.length = 0;
    this.unmark();
  }

  /** Drops the fields and leaves `sink` as it is. */
  unmark(): void {
    this.count = 0;
    this.size = 0;
    this.generation = 0;
  }

  /** Adds a field that is in `sink` already. */
  mark(start: number, end: number): void {
    if (this.count === this.slots.length) {
      this.bounds = withRoom(this.bounds, this.count * 4);
      this.hashes = withRoom(this.hashes, this.count * 2);
      this.slots = new Int32Array(this.count * 2);
    }
    this.hashes[this.count] = quickHash(this.sink.view, start, end);
    this.bounds[this.count * 2] = start;
    this.bounds[this.count++ * 2 + 1] = end;
    this.size += end - start;
    this.generation = 0;
  }

  add(bytes: Uint8Array, start = 0, end: number = bytes.length): void {
    const from = this.sink.length;
    this.sink.copy(bytes, start, end);
    this.mark(from, this.sink.length);
  }

  /** `prefix` is "NAME=". */
  addValue(prefix: Uint8Array, bytes: Uint8Array, start = 0, end: number = bytes.length): void {
    const from = this.sink.length;
    this.sink.copy(prefix);
    this.sink.copy(bytes, start, end);
    this.mark(from, this.sink.length);
  }

  addText(field: string): void {
    const from = this.sink.length;
    this.sink.text(field);
    this.mark(from, this.sink.length);
  }
}
