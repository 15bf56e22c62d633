// The text format of hwdb(7). Debian's files have 375,000 lines, so a line is kept as its place, not as a string.

import { decodeBytes, encodeBytes, utf8SequenceLength } from "../../native/bytes.ts";
import { ByteSink } from "../text/byte-sink.ts";
import { decodeConfigText } from "../text/config-text.ts";
import { LONGEST_PATTERN } from "./format.ts";

const SPACE = 0x20;
const TAB = 0x09;
const NEWLINE = 0x0a;
const RETURN = 0x0d;
const HASH = 0x23;
const EQUALS = 0x3d;
const LONGEST_QUOTE = 60;

// The numbers of a property. Its name starts with the blank before it.
export const NAME_START = 0;
export const NAME_END = 1;
export const VALUE_END = 2;
export const LINE = 3;
/** An index into `paths`. */
export const FILE = 4;
export const PROPERTY = 5;

// The numbers of a rule: one pattern, with the properties of its record.
export const PATTERN_START = 0;
export const PATTERN_END = 1;
export const FIRST_PROPERTY = 2;
export const PROPERTIES_END = 3;
export const RULE = 4;

export interface Remarks {
  /** Lines that are left out. */
  faults: { line: number; reason: string }[];
  /** The first line of a record that is not UTF-8. Its bytes are kept. */
  foreignLine: number | undefined;
}

const isBlank = (byte: number | undefined): boolean => byte === SPACE || byte === TAB;
const isSpace = (byte: number): boolean => byte === SPACE || (byte >= TAB && byte <= RETURN);

function isUtf8(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start, length = 0; at < end; at += length) {
    length = utf8SequenceLength(bytes, at, end);
    if (length === 0) return false;
  }
  return true;
}

/** Goes over lines that end in LF, CR, both in either order, or NUL. The last byte ends one. */
class Lines {
  number = 0;
  start = 0;
  /** Before the comment, which may start anywhere, and the white space that leads up to it. */
  end = 0;
  isAscii = true;

  constructor(
    readonly bytes: Buffer,
    public following: number,
  ) {}

  next(): boolean {
    const { bytes } = this;
    let at = this.following;
    if (at >= bytes.length) return false;
    this.start = at;
    this.number++;
    let end = -1;
    let seen = 0;
    let byte = bytes[at] as number;
    for (; byte > RETURN || (byte !== NEWLINE && byte !== RETURN && byte !== 0); byte = bytes[++at] as number) {
      if (byte === HASH && end < 0) end = at;
      seen |= byte;
    }
    this.following = at + (byte !== 0 && bytes[at + 1] === NEWLINE + RETURN - byte ? 2 : 1);
    if (end < 0) end = at;
    while (end > this.start && isSpace(bytes[end - 1] as number)) end--;
    this.end = end;
    this.isAscii = seen < 0x80;
    return true;
  }

  get quoted(): string {
    const { bytes, start, end } = this;
    const shown = decodeBytes(bytes, start, Math.min(end, start + LONGEST_QUOTE)).replace(/^ +/, "");
    return `'${shown}${end - start > LONGEST_QUOTE ? "..." : ""}'`;
  }
}

/** The records of several files. Later ones count for more. */
export class Records {
  readonly text = new ByteSink();
  readonly paths: string[] = [];
  readonly properties: number[] = [];
  readonly rules: number[] = [];
  /** The first rule of the record in hand, or -1. */
  #record = -1;
  #recordLine = 0;
  #hasProperties = false;

  /** `path` goes into the database; `shown` is for messages. */
  add(contents: Buffer, { path, shown = path }: { path: string; shown?: string }): Remarks {
    // No byte-order mark and no UTF-16 starts with two ASCII characters.
    const isPlain = contents.subarray(0, 2).every((byte) => byte > 0 && byte < 0x80);
    const start = this.text.length;
    this.text.copy(isPlain ? contents : encodeBytes(decodeConfigText(contents, shown)));
    // These end the last line and the last record.
    this.text.text("\0\0");
    this.paths.push(path);
    const remarks: Remarks = { faults: [], foreignLine: undefined };
    for (const lines = new Lines(this.text.contents(), start); lines.next(); ) this.#take(lines, remarks);
    return remarks;
  }

  #take(lines: Lines, remarks: Remarks): void {
    const { bytes, start, end } = lines;
    if (bytes[start] === HASH) return;
    if (!lines.isAscii && !isUtf8(bytes, start, end)) remarks.foreignLine ??= lines.number;
    if (start < end) {
      const reason = bytes[start] === SPACE ? this.#addProperty(lines) : this.#addPattern(lines);
      if (reason !== undefined) remarks.faults.push({ line: lines.number, reason });
    } else if (this.#record >= 0) {
      const reason = "no property follows this pattern; a property starts with a space";
      if (!this.#hasProperties) remarks.faults.push({ line: this.#recordLine, reason });
      this.#endRecord();
    }
  }

  /** Like the next, it returns why the line is left out, if so. */
  #addPattern(lines: Lines): string | undefined {
    if (this.#record < 0) {
      this.#record = this.rules.length;
      this.#recordLine = lines.number;
      this.#hasProperties = false;
    } else if (this.#hasProperties) {
      this.#endRecord();
      return `${lines.quoted} is left out: an empty line must come before the next pattern`;
    }
    const { start, end } = lines;
    if (end - start > LONGEST_PATTERN) return `a pattern is longer than the limit, ${LONGEST_PATTERN} bytes`;
    this.rules.push(start, end, this.properties.length, 0);
    return undefined;
  }

  #addProperty(lines: Lines): string | undefined {
    if (this.#record < 0) return `${lines.quoted} is indented, but follows no pattern`;
    this.#hasProperties = true;
    const { bytes, end } = lines;
    let { start } = lines;
    while (isBlank(bytes[start + 1])) start++;
    let equals = start;
    while (equals < end && bytes[equals] !== EQUALS) equals++;
    if (equals === end || equals === start + 1) return `expected NAME=VALUE, not ${lines.quoted}`;
    this.properties.push(start, equals, end, lines.number, this.paths.length - 1);
    return undefined;
  }

  #endRecord(): void {
    const { rules, properties } = this;
    if (rules[this.#record + FIRST_PROPERTY] === properties.length) rules.length = this.#record;
    for (let rule = this.#record; rule < rules.length; rule += RULE) rules[rule + PROPERTIES_END] = properties.length;
    this.#record = -1;
  }
}
