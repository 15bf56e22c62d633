// A message on its way from a parser to the files. Each parser refills one, so that a message allocates nothing.

import { decodeBytes } from "../../native/bytes.ts";
import { Fields } from "../journal/write/fields.ts";

export const LEVEL_MASK = 7;
export const INFO = 6;
export const FACILITY_USER = 1 << 3;

/** Scratch memory above this is given back after use. */
export const LARGE = 256 * 1024;

const NOTHING = Buffer.alloc(0);

/** Part of what a client sent, or absent. */
export class Slice {
  bytes: Buffer = NOTHING;
  start = -1;
  end = -1;

  get isPresent(): boolean {
    return this.start >= 0;
  }

  set(bytes: Buffer, start: number, end: number): void {
    this.bytes = bytes;
    this.start = start;
    this.end = end;
  }

  clear(): void {
    this.set(NOTHING, -1, -1);
  }

  /** Up to the first NUL, as text is for those who match or forward it. */
  contents(): Buffer {
    const bytes = this.bytes.subarray(this.start, this.end);
    const nul = bytes.indexOf(0);
    return nul < 0 ? bytes : bytes.subarray(0, nul);
  }

  toString(): string {
    return decodeBytes(this.contents());
  }
}

/** "NAME=value" for each value that is defined. */
export function assignments(values: Record<string, string | number | undefined>): string[] {
  return Object.entries(values).flatMap(([name, value]) => (value === undefined ? [] : [`${name}=${value}`]));
}

/** PRIORITY and, unless it is 0, SYSLOG_FACILITY. */
export function priorityFields(priority: number): string[] {
  return assignments({ PRIORITY: priority & LEVEL_MASK, SYSLOG_FACILITY: (priority >> 3) & 0x7f || undefined });
}

export const NO_FIELDS = new Fields();

/** Where a message is to be forwarded, besides where the configuration says. */
export const TO_SYSLOG = 1;
export const TO_KMSG = 2;
export const TO_CONSOLE = 4;

export class Message {
  /** Those that many messages have in common; the writer looks them up once. */
  shared: Fields = NO_FIELDS;
  own = new Fields();
  /** The level and the facility, as in syslog(3). */
  priority = INFO;
  readonly text = new Slice();
  readonly identifier = new Slice();
  /** A syslog message as it came, which is how it is forwarded. */
  readonly raw = new Slice();
  /** The process that it is about, or 0. */
  objectPid = 0;
  /** TO_* bits. */
  forwardTo = 0;

  reset(priority: number): void {
    if (this.own.size > LARGE) this.own = new Fields();
    this.own.clear();
    this.priority = priority;
    this.text.clear();
    this.identifier.clear();
    this.raw.clear();
    this.objectPid = 0;
  }
}
