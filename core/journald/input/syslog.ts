// What syslog(3) sends: "<PRIORITY>Mmm dd hh:mm:ss IDENTIFIER[PID]: TEXT", in which any part may be missing.

import { Fields } from "../../journal/write/fields.ts";
import { FACILITY_USER, INFO, Message, priorityFields } from "../message.ts";
import { afterPrefix, find, isDigit, isSpace, priorityPrefix } from "./bytes.ts";

const [IDENTIFIER, PID, TIMESTAMP, MESSAGE, RAW] = [
  Buffer.from("SYSLOG_IDENTIFIER="),
  Buffer.from("SYSLOG_PID="),
  Buffer.from("SYSLOG_TIMESTAMP="),
  Buffer.from("MESSAGE="),
  Buffer.from("SYSLOG_RAW="),
];

/** "a" stands for a letter, "0" for a digit, and "_" for a digit or a space. */
const TIMESTAMP_SHAPE = Buffer.from("aaa _0 _0:_0:_0 ");

function fitsShape(shape: number, byte: number): boolean {
  if (shape === 0x61) return (byte | 0x20) >= 0x61 && (byte | 0x20) <= 0x7a;
  if (shape === 0x5f) return byte === 0x20 || isDigit(byte);
  return shape === 0x30 ? isDigit(byte) : byte === shape;
}

function startsWithTimestamp(bytes: Buffer, start: number, end: number): boolean {
  if (end - start < TIMESTAMP_SHAPE.length) return false;
  for (let index = 0; index < TIMESTAMP_SHAPE.length; index++) {
    if (!fitsShape(TIMESTAMP_SHAPE[index] as number, bytes[start + index] as number)) return false;
  }
  return true;
}

/** Adds the fields of a leading "IDENTIFIER[PID]: " to `message`, and returns where the text starts. */
export function takeIdentifier(message: Message, bytes: Buffer, start: number, end: number): number {
  let first = start;
  while (first < end && isSpace(bytes[first])) first++;
  let wordEnd = first;
  while (wordEnd < end && !isSpace(bytes[wordEnd])) wordEnd++;
  const colon = wordEnd - 1;
  if (colon < first || bytes[colon] !== 0x3a) return start;
  let bracket = colon > first && bytes[colon - 1] === 0x5d ? colon - 1 : -1;
  while (bracket >= first && bytes[bracket] !== 0x5b) bracket--;
  message.identifier.set(bytes, first, bracket >= first ? bracket : colon);
  message.own.addValue(IDENTIFIER, bytes, first, message.identifier.end);
  if (bracket >= first) message.own.addValue(PID, bytes, bracket + 1, colon - 1);
  return Math.min(wordEnd + 1, end);
}

export class SyslogParser {
  readonly #message = new Message();
  readonly #byPriority: (Fields | undefined)[] = new Array(1000).fill(undefined);
  readonly #deliver: (message: Message) => void;

  constructor(deliver: (message: Message) => void) {
    this.#deliver = deliver;
  }

  /** Delivers the message in the first `size` bytes. */
  parse(bytes: Buffer, size: number): void {
    const message = this.#message;
    let trimmed = size;
    while (trimmed > 0 && (bytes[trimmed - 1] === 0 || isSpace(bytes[trimmed - 1]))) trimmed--;
    let at = 0;
    while (at < trimmed && isSpace(bytes[at])) at++;
    const end = find(bytes, 0, at, trimmed);
    const isWhole = at === 0 && end === size;

    const prefix = priorityPrefix(bytes, at, end);
    if (prefix >= 0) at = afterPrefix(bytes, at);
    const priority = prefix >= 0 ? prefix : FACILITY_USER | INFO;
    this.#byPriority[priority] ??= Fields.of("_TRANSPORT=syslog", ...priorityFields(priority));
    message.shared = this.#byPriority[priority];
    message.priority = priority;

    const timestampEnd = startsWithTimestamp(bytes, at, end) ? at + TIMESTAMP_SHAPE.length : at;
    const text = takeIdentifier(message, bytes, timestampEnd, end);
    if (timestampEnd > at) message.own.addValue(TIMESTAMP, bytes, at, timestampEnd);
    message.own.addValue(MESSAGE, bytes, text, end);
    if (!isWhole || timestampEnd === at) message.own.addValue(RAW, bytes, 0, size);
    message.text.set(bytes, text, end);
    message.raw.set(bytes, 0, size);
    this.#deliver(message);
    message.reset(INFO);
  }
}
