// The native protocol (systemd.io/JOURNAL_NATIVE_PROTOCOL): NAME=value lines, or a name, a 64-bit size and bytes.

import { Fields } from "../../journal/write/fields.ts";
import { parseInteger } from "../../text/integer.ts";
import { INFO, LEVEL_MASK, Message } from "../message.ts";
import { decimal, find, isDigit, NEWLINE } from "./bytes.ts";

const MOST_FIELDS = 1024;
const MOST_ENTRIES = 1024;
export const LARGEST_ENTRY = 768 * 1024 * 1024;
const LONGEST_NAME = 64;
const EQUALS = 0x3d;
const UNDERSCORE = 0x5f;

const [MESSAGE, PRIORITY, FACILITY, IDENTIFIER, OBJECT_PID] = [
  Buffer.from("MESSAGE"),
  Buffer.from("PRIORITY"),
  Buffer.from("SYSLOG_FACILITY"),
  Buffer.from("SYSLOG_IDENTIFIER"),
  Buffer.from("OBJECT_PID"),
];

/** Names that start with "_" are the daemon's alone. */
function isClientName(bytes: Buffer, start: number, end: number): boolean {
  if (end === start || end - start > LONGEST_NAME || bytes[start] === UNDERSCORE || isDigit(bytes[start])) return false;
  for (let at = start; at < end; at++) {
    const byte = bytes[at] as number;
    if ((byte < 0x41 || byte > 0x5a) && byte !== UNDERSCORE && !isDigit(byte)) return false;
  }
  return true;
}

function isName(name: Buffer, bytes: Buffer, start: number, end: number): boolean {
  if (end - start !== name.length) return false;
  for (let index = 0; index < name.length; index++) if (bytes[start + index] !== name[index]) return false;
  return true;
}

export class NativeParser {
  readonly #message = new Message();
  readonly #deliver: (message: Message) => void;

  constructor(deliver: (message: Message) => void) {
    this.#deliver = deliver;
    this.#message.shared = Fields.of("_TRANSPORT=journal");
  }

  /** Delivers each entry in the first `end` bytes. Returns what was wrong with them, if anything. */
  parse(bytes: Buffer, end: number): string | undefined {
    const fault = this.#parse(bytes, end);
    if (this.#message.own.count > 0) this.#deliver(this.#message);
    this.#message.reset(INFO);
    return fault;
  }

  #parse(bytes: Buffer, end: number): string | undefined {
    const message = this.#message;
    for (let at = 0, entries = 0; at < end; ) {
      const lineEnd = find(bytes, NEWLINE, at, end);
      if (lineEnd === end) return "its last line has no newline, and is left out";
      if (lineEnd === at) {
        // As in 257, a further entry can follow only one that has no MESSAGE.
        const isLast = message.own.count === 0 || message.text.isPresent || ++entries === MOST_ENTRIES;
        if (isLast) return at + 1 < end ? "what follows an empty line is left out" : undefined;
        this.#deliver(message);
        message.reset(INFO);
      }
      if (lineEnd === at || bytes[at] === 0x23 || bytes[at] === 0x2e) {
        at = lineEnd + 1;
        continue;
      }
      if (message.own.count > MOST_FIELDS) {
        message.reset(INFO);
        return `an entry with more than ${MOST_FIELDS} fields is left out`;
      }
      const nameEnd = find(bytes, EQUALS, at, lineEnd);
      let valueStart = nameEnd + 1;
      let valueEnd = lineEnd;
      if (nameEnd === lineEnd) {
        valueStart += 8;
        if (valueStart >= end) return "a binary field is cut short, and is left out";
        valueEnd = valueStart + bytes.readUInt32LE(nameEnd + 1) + bytes.readUInt32LE(nameEnd + 5) * 2 ** 32;
        if (valueEnd - valueStart > LARGEST_ENTRY) {
          message.reset(INFO);
          return "an entry with a field of an impossible size is left out";
        }
        if (valueEnd >= end || bytes[valueEnd] !== NEWLINE) return "a binary field has the wrong size, and is left out";
      }
      if (isClientName(bytes, at, nameEnd)) this.#add(bytes, at, nameEnd, valueStart, valueEnd);
      at = valueEnd + 1;
    }
    return undefined;
  }

  #add(bytes: Buffer, start: number, nameEnd: number, valueStart: number, end: number): void {
    const message = this.#message;
    const { sink } = message.own;
    const from = sink.length;
    sink.copy(bytes, start, nameEnd);
    sink.byte(EQUALS);
    sink.copy(bytes, valueStart, end);
    message.own.mark(from, sink.length);

    if (isName(MESSAGE, bytes, start, nameEnd)) message.text.set(bytes, valueStart, end);
    else if (isName(IDENTIFIER, bytes, start, nameEnd)) message.identifier.set(bytes, valueStart, end);
    else if (isName(PRIORITY, bytes, start, nameEnd)) {
      const level = end - valueStart === 1 ? decimal(bytes, valueStart, end) : -1;
      if (level >= 0 && level <= LEVEL_MASK) message.priority = (message.priority & ~LEVEL_MASK) | level;
    } else if (isName(FACILITY, bytes, start, nameEnd)) {
      const facility = end - valueStart <= 2 ? decimal(bytes, valueStart, end) : -1;
      if (facility >= 0) message.priority = (message.priority & LEVEL_MASK) | (facility << 3);
    } else if (isName(OBJECT_PID, bytes, start, nameEnd) && end - valueStart <= 11) {
      const pid = parseInteger(bytes.toString("latin1", valueStart, end), { min: 1, max: 2 ** 31 - 1 });
      message.objectPid = pid ?? message.objectPid;
    }
  }
}
