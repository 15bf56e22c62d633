// What the parsers share.

export const NEWLINE = 0x0a;

export const isSpace = (byte: number | undefined): boolean => byte === 0x20 || byte === 9 || byte === 10 || byte === 13;

export const isDigit = (byte: number | undefined): boolean => (byte as number) >= 0x30 && (byte as number) <= 0x39;

/** Where `byte` first is from `start` on; `end` if nowhere before it. */
export function find(bytes: Buffer, byte: number, start: number, end: number): number {
  let at = start;
  while (at < end && bytes[at] !== byte) at++;
  return at;
}

export function trimmedEnd(bytes: Buffer, start: number, end: number): number {
  let at = end;
  while (at > start && isSpace(bytes[at - 1])) at--;
  return at;
}

/** The decimal number from `start` to `end`; -1 if there is anything else, or nothing. */
export function decimal(bytes: Buffer, start: number, end: number): number {
  let value = start < end ? 0 : -1;
  for (let at = start; at < end; at++) {
    if (!isDigit(bytes[at])) return -1;
    value = value * 10 + (bytes[at] as number) - 0x30;
  }
  return value;
}

/** The number in a leading "<N>" of one to three digits, or -1. */
export function priorityPrefix(bytes: Buffer, start: number, end: number): number {
  if (start === end || bytes[start] !== 0x3c) return -1;
  const limit = Math.min(end, start + 5);
  const close = find(bytes, 0x3e, start, limit);
  return close === limit ? -1 : decimal(bytes, start + 1, close);
}

/** Where the text starts, after a prefix that `priorityPrefix` found. */
export const afterPrefix = (bytes: Buffer, start: number): number => find(bytes, 0x3e, start, start + 5) + 1;
