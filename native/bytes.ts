// Paths, arguments and labels are bytes. To handle them as strings without loss, each byte that is not
// part of valid UTF-8 becomes one lone surrogate, U+DC80 to U+DCFF, and turns back into that byte.

const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;

/** Length of the well-formed UTF-8 sequence at `at`, or 0 if there is none before `end`. */
export function utf8SequenceLength(bytes: Uint8Array, at: number, end: number): number {
  const lead = bytes[at] as number;
  if (lead < 0x80) return 1;
  const length = lead < 0xc2 ? 0 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : lead < 0xf5 ? 4 : 0;
  if (length === 0 || at + length > end) return 0;
  const second = bytes[at + 1] as number;
  const lowest = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
  const highest = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
  if (second < lowest || second > highest) return 0;
  for (let i = 2; i < length; i++) if (((bytes[at + i] as number) & 0xc0) !== 0x80) return 0;
  return length;
}

/** A Buffer over the same memory. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return bytes instanceof Buffer ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function decodeBytes(bytes: Uint8Array, start = 0, end: number = bytes.length): string {
  const buffer = asBuffer(bytes);
  const plain = buffer.toString("utf8", start, end);
  if (!plain.includes("\ufffd")) return plain;
  let text = "";
  let run = start;
  for (let at = start; at < end; ) {
    const length = utf8SequenceLength(buffer, at, end);
    if (length === 0) {
      text += buffer.toString("utf8", run, at) + String.fromCharCode(ESCAPE_BASE + (buffer[at] as number));
      run = at + 1;
    }
    at += length || 1;
  }
  return text + buffer.toString("utf8", run, end);
}

export function encodeBytes(text: string): Buffer {
  if (text.isWellFormed()) return Buffer.from(text);
  const pieces = text.split(ESCAPED_BYTE);
  return Buffer.concat(
    pieces.map((piece, index) => (index % 2 ? Buffer.of(piece.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(piece))),
  );
}

/** Decodes the bytes from `start` up to the first NUL, or to `end`. */
export function decodeTerminated(bytes: Uint8Array, start = 0, end: number = bytes.length): string {
  const nul = bytes.indexOf(0, start);
  return decodeBytes(bytes, start, nul < 0 || nul > end ? end : nul);
}

/** Orders strings as strcmp(3) orders their bytes. */
export function compareBytes(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const left = a.charCodeAt(i);
    const right = b.charCodeAt(i);
    if (left === right) continue;
    return left < 0xd800 && right < 0xd800 ? left - right : Buffer.compare(encodeBytes(a), encodeBytes(b));
  }
  return a.length - b.length;
}
