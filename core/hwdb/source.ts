// The text format of hwdb(7). Strings here hold bytes, one to a character, so that they sort as the trie needs.

import { encodeBytes } from "../../native/bytes.ts";
import { decodeConfigText } from "../text/config-text.ts";
import { LONGEST_PATTERN, textOf } from "./format.ts";

const SPACE = 0x20;
const TAB = 0x09;
const RETURN = 0x0d;
const HIGH_BYTE = /[\x80-\xff]/;
const LONGEST_QUOTE = 60;

export interface Property {
  /** With the blank before it. */
  name: string;
  value: string;
  line: number;
}

export interface HardwareRecord {
  patterns: string[];
  properties: Property[];
}

export interface ParsedSource {
  records: HardwareRecord[];
  faults: { line: number; reason: string }[];
  /** The first line of a record that is not UTF-8. Its bytes are kept. */
  foreignLine?: number | undefined;
}

const isBlank = (code: number): boolean => code === SPACE || code === TAB;

/** A comment may start anywhere. */
function withoutComment(line: string): string {
  const hash = line.indexOf("#");
  let end = hash < 0 ? line.length : hash;
  for (let code = line.charCodeAt(end - 1); code === SPACE || (code >= TAB && code <= RETURN); )
    code = line.charCodeAt(--end - 1);
  return line.slice(0, end);
}

function quote(line: string): string {
  const shown = textOf(line.slice(0, LONGEST_QUOTE));
  return `'${shown}${line.length > LONGEST_QUOTE ? "..." : ""}'`;
}

function linesOf(bytes: Buffer, path: string): string[] {
  // No byte-order mark and no UTF-16 starts with two ASCII characters.
  const isPlain = bytes.subarray(0, 2).every((byte) => byte > 0 && byte < 0x80);
  const text = (isPlain ? bytes : encodeBytes(decodeConfigText(bytes, path))).toString("latin1");
  return text.split(text.includes("\r") || text.includes("\0") ? /\r\n|\n\r|[\n\r\0]/ : "\n");
}

export function parseSource(bytes: Buffer, path: string): ParsedSource {
  const { records, faults }: ParsedSource = { records: [], faults: [] };
  const lines = linesOf(bytes, path);
  lines.push("");
  let record: HardwareRecord | undefined;
  let firstLine = 0;
  let hasProperties = false;
  let foreignLine: number | undefined;

  for (let line = 1; line <= lines.length; line++) {
    const whole = lines[line - 1] as string;
    if (whole.startsWith("#")) continue;
    const text = withoutComment(whole);
    if (foreignLine === undefined && HIGH_BYTE.test(text) && !textOf(text).isWellFormed()) foreignLine = line;
    if (text === "") {
      if (record !== undefined && !hasProperties)
        faults.push({ line: firstLine, reason: "no property follows this pattern; a property starts with a space" });
      record = undefined;
    } else if (text.charCodeAt(0) === SPACE) {
      hasProperties = true;
      let start = 0;
      while (isBlank(text.charCodeAt(start + 1))) start++;
      const equals = text.indexOf("=");
      if (record === undefined) faults.push({ line, reason: `${quote(text)} is indented, but follows no pattern` });
      else if (equals <= start + 1)
        faults.push({ line, reason: `expected NAME=VALUE, not ${quote(text.trimStart())}` });
      else record.properties.push({ name: text.slice(start, equals), value: text.slice(equals + 1), line });
    } else if (record !== undefined && hasProperties) {
      faults.push({ line, reason: `${quote(text)} is left out: an empty line must come before the next pattern` });
      record = undefined;
    } else {
      if (record === undefined) {
        record = { patterns: [], properties: [] };
        records.push(record);
        firstLine = line;
        hasProperties = false;
      }
      if (text.length <= LONGEST_PATTERN) record.patterns.push(text);
      else faults.push({ line, reason: `a pattern is longer than the limit, ${LONGEST_PATTERN} bytes` });
    }
  }
  return { records, faults, foreignLine };
}
