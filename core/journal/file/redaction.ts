// Hides text in the values of fields. It is set once for the process and applied where fields are read, so that no
// way of showing them can forget it. Only what selects entries reads the original.

import { decodeBytes, encodeBytes } from "../../../native/bytes.ts";
import { ByteSink } from "../../text/byte-sink.ts";
import { Span } from "./file.ts";

export const REDACTION_MARK = "[REDACTED]";
const MARK = Buffer.from(REDACTION_MARK);

/** Every entry and every cursor has the boot's ID beside its fields, and finding a boot needs the two to agree. */
const EXEMPT_NAME = "_BOOT_ID";

export interface RedactedPattern {
  /** Where the latest match starts and ends, counted from the start of its subject. */
  start: number;
  end: number;
  /** Finds the first match that is not empty, `skip` bytes or more into the subject. */
  find(bytes: Buffer, start: number, end: number, skip: number): boolean;
}

let patterns: readonly RedactedPattern[] = [];
const sink = new ByteSink();
const result = new Span();

export function setRedaction(chosen: readonly RedactedPattern[]): void {
  patterns = chosen;
}

export const isRedacting = (): boolean => patterns.length > 0;

/** All patterns see the original: replacing one match first could break up another that overlaps it. */
function findMatches(bytes: Buffer, start: number, end: number): [number, number][] | undefined {
  let matches: [number, number][] | undefined;
  for (let index = 0; index < patterns.length; index++) {
    const pattern = patterns[index] as RedactedPattern;
    for (let skip = 0; start + skip < end && pattern.find(bytes, start, end, skip); ) {
      matches ??= [];
      matches.push([start + pattern.start, start + pattern.end]);
      skip = Math.max(pattern.end, skip + 1);
    }
  }
  return matches;
}

function replaceMatches(payload: Span, matches: [number, number][]): Span {
  let done = payload.start;
  sink.length = 0;
  for (const [start, end] of matches.sort(([a], [b]) => a - b)) {
    if (start >= done) {
      sink.copy(payload.bytes, done, start);
      sink.copy(MARK);
    }
    done = Math.max(done, end);
  }
  sink.copy(payload.bytes, done, payload.end);
  return sink.contents().equals(payload.contents()) ? payload : result.cover(sink.contents());
}

/** `payload` itself if that stays as it is; else a "NAME=value" that is valid until the next call. */
export function redact(payload: Span, name: string): Span {
  if (patterns.length === 0 || name === EXEMPT_NAME) return payload;
  const matches = findMatches(payload.bytes, payload.start + name.length + 1, payload.end);
  return matches === undefined ? payload : replaceMatches(payload, matches);
}

export function redactValue(name: string, value: string): string {
  return decodeBytes(redact(Span.of(encodeBytes(`${name}=${value}`)), name).contents(), name.length + 1);
}
