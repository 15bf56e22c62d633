// Hides text in the values of fields. It is set once for the process and applied where fields are read, so that no
// way of showing them can forget it. Only what selects entries reads the original.

import { decodeBytes, encodeBytes } from "../../../../native/bytes.ts";
import { ByteSink } from "../../../text/byte-sink.ts";
import { type Finder, findAll, type Stretches } from "../../../text/find-all.ts";
import { Span } from "../file.ts";

export const REDACTION_MARK = "[REDACTED]";
const MARK = Buffer.from(REDACTION_MARK);

/** Every entry and every cursor has the boot's ID beside its fields, and finding a boot needs the two to agree. */
const EXEMPT_NAME = "_BOOT_ID";

let patterns: readonly Finder[] = [];
const sink = new ByteSink();
const result = new Span();

export function setRedaction(chosen: readonly Finder[]): void {
  patterns = chosen;
}

export const isRedacting = (): boolean => patterns.length > 0;

function replaceMatches(payload: Span, matches: Stretches): Span {
  let done = payload.start;
  sink.length = 0;
  for (const [start, end] of matches) {
    sink.copy(payload.bytes, done, start);
    sink.copy(MARK);
    done = end;
  }
  sink.copy(payload.bytes, done, payload.end);
  return sink.contents().equals(payload.contents()) ? payload : result.cover(sink.contents());
}

/** `payload` itself if that stays as it is; else a "NAME=value" that is valid until the next call. */
export function redact(payload: Span, name: string): Span {
  if (patterns.length === 0 || name === EXEMPT_NAME) return payload;
  const matches = findAll(patterns, payload.bytes, payload.start + name.length + 1, payload.end);
  return matches === undefined ? payload : replaceMatches(payload, matches);
}

export function redactValue(name: string, value: string): string {
  return decodeBytes(redact(Span.of(encodeBytes(`${name}=${value}`)), name).contents(), name.length + 1);
}
