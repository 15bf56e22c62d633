// The fields that the one-line modes use, each rendered as far as it can be without knowing its entry.

import { decodeBytes } from "../../../native/bytes.ts";
import type { ByteSink } from "../../text/byte-sink.ts";
import { type FieldStyle, UNWANTED } from "../file/fields/field-cache.ts";
import type { FieldName } from "../file/fields/field-name.ts";
import type { Span } from "../file/file.ts";
import { parseSourceTime } from "./clock.ts";
import { blobNote, MOST_BYTES, undecorated } from "./message.ts";
import { parsePriority, type RenderOptions } from "./options.ts";
import { CARRIAGE_RETURN, copyIfPlain, copyIfPlainLines, isPrintable, NEWLINE, upTo } from "./printable.ts";

export const ROLES = {
  MESSAGE: 0,
  _SOURCE_REALTIME_TIMESTAMP: 1,
  _HOSTNAME: 2,
  SYSLOG_IDENTIFIER: 3,
  _COMM: 4,
  _PID: 5,
  SYSLOG_PID: 6,
  _SYSTEMD_UNIT: 7,
  _SYSTEMD_USER_UNIT: 8,
  PRIORITY: 9,
  _TRANSPORT: 10,
  CONFIG_FILE: 11,
  DOCUMENTATION: 12,
  MESSAGE_ID: 13,
} as const;

// The number of a MESSAGE record.
export const ONE_LINE = 0;
export const LINES = 1;
export const BLOB = 2;
export const PLAIN_LINES = 3;

// The number of most other records. FIT is raised by the count of bytes from a NUL on, which are not shown.
export const HIDES_ENTRY = -1;
const UNFIT = 0;
export const FIT = 1;

export class ShortStyle implements FieldStyle {
  constructor(readonly options: RenderOptions) {}

  roleOf({ text }: FieldName): number {
    const { mode, showHostname, palette, linkHost, explain } = this.options;
    const role: number = ROLES[text as keyof typeof ROLES] ?? UNWANTED;
    const isNeeded: Record<number, boolean> = {
      [ROLES._HOSTNAME]: showHostname,
      [ROLES._SYSTEMD_UNIT]: mode === "with-unit",
      [ROLES._SYSTEMD_USER_UNIT]: mode === "with-unit",
      [ROLES.PRIORITY]: palette !== undefined,
      [ROLES._TRANSPORT]: palette !== undefined,
      [ROLES.CONFIG_FILE]: linkHost !== undefined,
      [ROLES.DOCUMENTATION]: linkHost !== undefined,
      [ROLES.MESSAGE_ID]: explain !== undefined || linkHost !== undefined,
    };
    return isNeeded[role] === false ? UNWANTED : role;
  }

  render(sink: ByteSink, payload: Span, name: FieldName, role: number): number {
    const start = payload.start + name.prefixLength;
    if (role === ROLES._SOURCE_REALTIME_TIMESTAMP) return parseSourceTime(payload, start);
    if (role === ROLES.MESSAGE && copyIfPlain(sink, payload, start)) return ONE_LINE;
    if (role === ROLES.MESSAGE && !this.options.firstLineOnly && copyIfPlainLines(sink, payload, start))
      return PLAIN_LINES;
    if (role === ROLES.PRIORITY) return parsePriority(payload.bytes, start, payload.end);
    return this.#renderBytes(sink, payload.bytes.subarray(start, payload.end), role);
  }

  #renderBytes(sink: ByteSink, value: Buffer, role: number): number {
    if (role === ROLES.MESSAGE) return this.#renderUnusualMessage(sink, value);
    if (role === ROLES._TRANSPORT) return Number(value.toString("latin1") === "audit");
    const { showAll, hiddenIdentifiers } = this.options;
    if (role === ROLES.SYSLOG_IDENTIFIER && hiddenIdentifiers.has(decodeBytes(upTo(value, 0)))) return HIDES_ENTRY;
    if (!showAll && (value.length >= MOST_BYTES || !isPrintable(value))) return UNFIT;
    const shown = upTo(value, 0);
    sink.copy(shown);
    return FIT + value.length - shown.length;
  }

  #renderUnusualMessage(sink: ByteSink, value: Buffer): number {
    const { showAll, firstLineOnly } = this.options;
    const cleaned = showAll ? value : undecorated(value);
    const message = firstLineOnly ? [NEWLINE, CARRIAGE_RETURN, 0].reduce(upTo, cleaned) : cleaned;
    if (!showAll && !isPrintable(message)) {
      sink.text(blobNote(message.length));
      return BLOB;
    }
    sink.copy(message);
    return message.includes(NEWLINE) || message.includes(0) ? LINES : ONE_LINE;
  }
}
