// The stream protocol of sd_journal_stream_fd(3): seven lines of settings, then one message a line.

import { decodeBytes } from "../../../native/bytes.ts";
import { Failure } from "../../../native/failure.ts";
import { Fields } from "../../journal/write/fields.ts";
import { parseBoolean } from "../../text/boolean.ts";
import { ByteSink } from "../../text/byte-sink.ts";
import { parseInteger } from "../../text/integer.ts";
import { assignments, LEVEL_MASK, Message, priorityFields } from "../message.ts";
import { afterPrefix, NEWLINE, priorityPrefix, trimmedEnd } from "./bytes.ts";

const HEADER_LINES = 7;
const LONGEST_HEADER_LINE = 255;
const MESSAGE = Buffer.from("MESSAGE=");

/** Why a line ended, if not by a newline. */
export type LineBreak = "nul" | "line-max" | "eof" | "pid-change";

export class BadHeader extends Failure {}

export interface StreamHeader {
  identifier: Buffer;
  /** The unit that the client claims to be. */
  unit: string | undefined;
  priority: number;
  hasLevelPrefixes: boolean;
  forwardTo: number;
}

function parseHeader(lines: readonly Buffer[]): StreamHeader {
  const [, unit, priorityText = "", ...flagTexts] = lines.map((line) => decodeBytes(line));
  const priority = parseInteger(priorityText, { max: 999 });
  if (priority === undefined) throw new BadHeader("the third line of its header is no priority");
  const flags = flagTexts.map(parseBoolean);
  if (flags.includes(undefined)) throw new BadHeader("the last four lines of its header are not all 0 or 1");
  const [hasLevelPrefixes = false, ...targets] = flags;
  const forwardTo = targets.reduce((bits, isOn, index) => bits | (Number(isOn) << index), 0);
  return { identifier: lines[0] as Buffer, unit: unit || undefined, priority, hasLevelPrefixes, forwardTo };
}

const message = new Message();

/** One connection's bytes, however they are cut into pieces. */
export class LineParser {
  header: StreamHeader | undefined;
  readonly #headerLines: Buffer[] = [];
  /** The start of a line whose end has not come. */
  #pending: ByteSink | undefined;
  readonly #byLevel: (Fields | undefined)[] = [];

  constructor(readonly options: { id: string; lineMax: number; deliver(message: Message): void }) {}

  /** Takes the first `size` bytes. Throws BadHeader. */
  push(bytes: Buffer, size: number): void {
    let at = 0;
    while (at < size) {
      const pending = this.#pending;
      const room = (this.header === undefined ? LONGEST_HEADER_LINE : this.options.lineMax) - (pending?.length ?? 0);
      const limit = Math.min(size, at + room);
      let end = at;
      for (; end < limit; end++) {
        const byte = bytes[end] as number;
        if (byte <= NEWLINE && (byte === NEWLINE || byte === 0)) break;
      }
      if (end === limit && end - at < room) {
        this.#pending ??= new ByteSink();
        this.#pending.copy(bytes, at, end);
        return;
      }
      const cause = end === limit ? "line-max" : bytes[end] === 0 ? "nul" : undefined;
      if (pending === undefined) this.#line(bytes, at, end, cause);
      else {
        pending.copy(bytes, at, end);
        this.breakLine(cause);
      }
      at = end === limit ? end : end + 1;
    }
  }

  /** Ends the line that has been begun, if any. */
  breakLine(cause: LineBreak | undefined): void {
    const pending = this.#pending;
    this.#pending = undefined;
    if (pending !== undefined) this.#line(pending.bytes, 0, pending.length, cause);
  }

  #headerLine(line: Buffer, cause: LineBreak | undefined): void {
    if (cause !== undefined) throw new BadHeader("a line of its header is too long or has no newline");
    this.#headerLines.push(Buffer.from(line.toString("latin1").replace(/^[ \t\r]+/, ""), "latin1"));
    if (this.#headerLines.length === HEADER_LINES) this.header = parseHeader(this.#headerLines.splice(0));
  }

  #line(bytes: Buffer, start: number, lineEnd: number, cause: LineBreak | undefined): void {
    const { header } = this;
    const trimmed = trimmedEnd(bytes, start, lineEnd);
    if (header === undefined) {
      this.#headerLine(bytes.subarray(start, trimmed), cause);
      return;
    }
    // A line of nothing but white space stays as it is.
    const end = trimmed === start ? lineEnd : trimmed;
    const prefix = header.hasLevelPrefixes ? priorityPrefix(bytes, start, end) : -1;
    const hasLevel = prefix >= 0 && prefix <= LEVEL_MASK;
    const text = hasLevel ? afterPrefix(bytes, start) : start;
    if (text === end) return;
    const priority = hasLevel ? (header.priority & ~LEVEL_MASK) | prefix : header.priority;
    message.priority = priority;
    message.shared = this.#byLevel[priority & LEVEL_MASK] ?? this.#sharedFields(header, priority);
    message.forwardTo = header.forwardTo;
    if (cause !== undefined) message.own.addText(`_LINE_BREAK=${cause}`);
    message.own.addValue(MESSAGE, bytes, text, end);
    message.text.set(bytes, text, end);
    if (header.identifier.length > 0) message.identifier.set(header.identifier, 0, header.identifier.length);
    this.options.deliver(message);
    message.reset(priority);
  }

  #sharedFields({ identifier }: StreamHeader, priority: number): Fields {
    const fields = Fields.of(
      ...assignments({ _TRANSPORT: "stdout", _STREAM_ID: this.options.id }),
      ...priorityFields(priority),
      ...assignments({ SYSLOG_IDENTIFIER: decodeBytes(identifier) || undefined }),
    );
    this.#byLevel[priority & LEVEL_MASK] = fields;
    return fields;
  }
}
