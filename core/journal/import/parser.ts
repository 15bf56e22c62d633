// The Journal Export Format (https://systemd.io/JOURNAL_EXPORT_FORMATS), parsed where it was read to.

import { Failure } from "../../../native/failure.ts";
import { packingOf } from "../../fs/packing.ts";
import { ByteSink } from "../../text/byte-sink.ts";
import { NULL_ID128, parseId128 } from "../../text/id128.ts";
import { parseBigInteger } from "../../text/integer.ts";
import { formatBytes } from "../../text/size.ts";
import { FIELD_SIZE_LIMIT } from "../file/compression.ts";
import { MONOTONIC, REALTIME } from "../file/entry.ts";
import { SIGNATURE } from "../file/format.ts";
import { getNumber, isSameBytes, viewOf } from "../write/bytes.ts";
import { Fields } from "../write/fields.ts";
import { NewStamp } from "../write/stamp.ts";
import { BOOT, INVALID, MONOTONIC_STAMP, Names, ORDINARY, REALTIME_STAMP, RESERVED } from "./names.ts";

export const MOST_FIELDS = 65536;
/** As it stands in the input. */
export const LARGEST_ENTRY = FIELD_SIZE_LIMIT + 2 * 1024 * 1024;

const CHUNK = 256 * 1024;
const NEWLINE = 0x0a;
const EQUALS = 0x3d;
const ZERO = 0x30;
const SIZE_BYTES = 8;
const TIME_LIMIT = 2n ** 55n;
const NEEDS_MORE = -1;

/** Nothing from here on can be trusted. */
export class MalformedExport extends Failure {
  constructor(
    readonly offset: number,
    reason: string,
  ) {
    super(reason);
  }
}

export interface Omission {
  what: "entry" | "line";
  offset: number;
  reason: string;
}

/** The first newline from `from`, or `end`. */
function findNewline(view: DataView, from: number, end: number): number {
  let at = from;
  for (; at + 4 <= end; at += 4) {
    const word = view.getInt32(at, true) ^ 0x0a0a0a0a;
    const zeros = (word - 0x01010101) & ~word & 0x80808080;
    if (zeros !== 0) return at + ((31 - Math.clz32(zeros & -zeros)) >> 3);
  }
  while (at < end && view.getUint8(at) !== NEWLINE) at++;
  return at;
}

/** An entry that states no time or no boot has those of the entry before it. */
export class ExportParser {
  /** The entry that `next` found last. */
  readonly fields = new Fields(new ByteSink(2 * CHUNK));
  readonly stamp = new NewStamp();
  /** The offset in the input of the buffer's first byte. */
  #base = 0;
  #entryStart = 0;
  #lineStart = 0;
  /** An unfinished line has no newline before this. */
  #searched = 0;
  #isHandedOut = false;
  #hasBoot = false;
  #bootText = viewOf(Buffer.alloc(0));
  readonly #names = new Names();

  constructor(readonly onOmission: (omission: Omission) => void) {}

  /** Where in the input the entry starts that is in hand. */
  get entryOffset(): number {
    return this.#base + this.#entryStart;
  }

  get bytesRead(): number {
    return this.#base + this.fields.sink.length;
  }

  /** Lets `read` add to the input, once `next` has run dry, and returns its count. */
  fill(read: (into: Buffer) => number): number {
    const { sink, bounds, count } = this.fields;
    const done = this.#entryStart;
    if (done > 0) sink.bytes.copyWithin(0, done, sink.length);
    for (let index = 0; index < 2 * count && done > 0; index++) (bounds[index] as number) -= done;
    sink.length -= done;
    this.#base += done;
    this.#entryStart = 0;
    this.#lineStart -= done;
    this.#searched = Math.max(0, this.#searched - done);
    if (sink.length > LARGEST_ENTRY)
      this.#refuse(0, `an entry is larger than the limit, ${formatBytes(LARGEST_ENTRY)}`);
    sink.reserve(CHUNK);
    const added = read(sink.bytes.subarray(sink.length, sink.length + CHUNK));
    sink.length += added;
    if (this.#base === 0 && sink.length - added < SIGNATURE.length) this.#checkKind();
    return added;
  }

  /** Goes to the next whole entry. False if that takes more input. */
  next(): boolean {
    const { fields } = this;
    const { view, length } = fields.sink;
    if (this.#isHandedOut) this.#startEntry();
    while (this.#lineStart < length) {
      if (view.getUint8(this.#lineStart) !== NEWLINE) {
        const next = this.#line(this.#lineStart);
        if (next === NEEDS_MORE) return false;
        this.#lineStart = this.#names.takeExpected(fields, next);
        continue;
      }
      this.#lineStart++;
      this.#isHandedOut = fields.count > 0 && this.#isPlaced();
      if (this.#isHandedOut) return true;
      this.#startEntry();
    }
    return false;
  }

  /** For the end of the input, once `next` has run dry. */
  finish(): void {
    const { sink } = this.fields;
    if (this.#entryStart === sink.length) return;
    const isWholeLine = this.#lineStart === sink.length;
    const lack = isWholeLine ? "without the empty line that ends an entry" : "inside an entry";
    this.#refuse(this.#entryStart, `the input ends at byte ${this.bytesRead}, ${lack}`);
  }

  #startEntry(): void {
    this.fields.unmark();
    this.#entryStart = this.#lineStart;
    this.#isHandedOut = false;
  }

  #refuse(at: number, reason: string): never {
    throw new MalformedExport(this.#base + at, reason);
  }

  #checkKind(): void {
    const start = this.fields.sink.contents();
    const packing = packingOf(start);
    if (packing !== undefined) this.#refuse(0, `it is compressed with ${packing}; unpack it into a pipe`);
    if (start.toString("latin1", 0, SIGNATURE.length) === SIGNATURE)
      this.#refuse(0, "it is a journal file; 'journalctl --output=export' converts one");
  }

  #isPlaced(): boolean {
    const hasTime = this.stamp.words[REALTIME] !== 0 || this.stamp.words[REALTIME + 1] !== 0;
    if (hasTime && this.#hasBoot) return true;
    const reason = `it has no ${hasTime ? "_BOOT_ID" : "__REALTIME_TIMESTAMP"}`;
    this.onOmission({ what: "entry", offset: this.entryOffset, reason });
    return false;
  }

  /** Takes in the field at `start`, and returns where the next one starts. */
  #line(start: number): number {
    const { view, length } = this.fields.sink;
    const nameEnd = this.#names.scan(this.fields, start);
    const end = findNewline(view, Math.max(nameEnd, this.#searched), length);
    if (end === length) {
      this.#searched = length;
      return NEEDS_MORE;
    }
    const isNamed = this.#names.kind !== INVALID;
    if (isNamed && nameEnd === end) return this.#binaryField(start, nameEnd);
    if (isNamed && view.getUint8(nameEnd) === EQUALS) this.#field(start, nameEnd, end);
    else this.#omitLine(start, "it does not start with a field's name");
    return end + 1;
  }

  #omitLine(start: number, reason: string): void {
    this.onOmission({ what: "line", offset: this.#base + start, reason });
  }

  #binaryField(start: number, nameEnd: number): number {
    const { bytes, view, length } = this.fields.sink;
    const valueStart = nameEnd + 1 + SIZE_BYTES;
    if (valueStart > length) return NEEDS_MORE;
    const size = getNumber(view, nameEnd + 1);
    if (size + nameEnd + 1 - start > FIELD_SIZE_LIMIT) {
      const field = bytes.toString("latin1", start, nameEnd);
      this.#refuse(
        start,
        `${field} has no '=', and its stated size is above the limit, ${formatBytes(FIELD_SIZE_LIMIT)}`,
      );
    }
    const end = (valueStart + size) | 0;
    if (end >= length) return NEEDS_MORE;
    if (bytes[end] !== NEWLINE) this.#refuse(end, "no newline follows a binary field");
    // The name moves up to its value, over the size.
    for (let at = nameEnd - 1; at >= start; at--) bytes[at + SIZE_BYTES] = bytes[at] as number;
    bytes[valueStart - 1] = EQUALS;
    this.#field(start + SIZE_BYTES, valueStart - 1, end);
    return end + 1;
  }

  #field(start: number, equals: number, end: number): void {
    const { fields } = this;
    if (this.#names.kind !== ORDINARY && !this.#takeSpecial(start, equals + 1, end)) return;
    if (fields.count === MOST_FIELDS) this.#refuse(start, `an entry has more fields than the limit, ${MOST_FIELDS}`);
    if (end - start > FIELD_SIZE_LIMIT)
      this.#refuse(start, `a field is larger than the limit, ${formatBytes(FIELD_SIZE_LIMIT)}`);
    fields.mark(start, end);
  }

  /** Returns whether it is a field too. */
  #takeSpecial(start: number, value: number, end: number): boolean {
    const { kind } = this.#names;
    if (kind === REALTIME_STAMP || kind === MONOTONIC_STAMP)
      this.#setTime(kind === REALTIME_STAMP ? REALTIME : MONOTONIC, value, end);
    else if (kind === RESERVED) this.#omitLine(start, "names that start with '__' are reserved");
    else if (kind === BOOT && !this.#isSameBoot(value, end)) this.#setBoot(value, end);
    return kind === BOOT;
  }

  #isSameBoot(start: number, end: number): boolean {
    const text = this.#bootText;
    const length = end - start;
    return length > 0 && length === text.byteLength && isSameBytes(text, 0, this.fields.sink.view, start, length);
  }

  #refuseValue(start: number, end: number, expected: string): never {
    const { bytes } = this.fields.sink;
    const shown = bytes.toString("utf8", start, Math.min(end, start + 48));
    const hint = bytes[end - 1] === 0x0d ? "; lines must end in LF, not CRLF" : "";
    this.#refuse(start, `'${shown}' is not ${expected}${hint}`);
  }

  #setBoot(start: number, end: number): void {
    const text = this.fields.sink.bytes.toString("latin1", start, Math.min(end, start + 64));
    const id = parseId128(text) ?? this.#refuseValue(start, end, "a boot ID");
    this.stamp.setBootId(id);
    this.#hasBoot = id !== NULL_ID128;
    this.#bootText = viewOf(Buffer.from(text));
  }

  #setTime(index: number, start: number, end: number): void {
    const { bytes } = this.fields.sink;
    let time = 0;
    let at = start;
    for (; at < end && ((bytes[at] as number) - ZERO) >>> 0 <= 9; at++)
      time = time * 10 + ((bytes[at] as number) - ZERO);
    if (at === end && at > start && bytes[start] !== ZERO && time < 2 ** 53) {
      this.stamp.set(index, time);
      return;
    }
    const exact = end - start > 80 ? undefined : parseBigInteger(bytes.toString("latin1", start, end));
    if (exact === undefined || exact < (index === REALTIME ? 1n : 0n) || exact >= TIME_LIMIT)
      this.#refuseValue(start, end, "a time in microseconds");
    this.stamp.words[index] = Number(exact & 0xffffffffn);
    this.stamp.words[index + 1] = Number(exact >> 32n);
  }
}
