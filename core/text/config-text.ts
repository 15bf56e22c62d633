// The one place that turns a file saved by a person into lines.

import { asBuffer, decodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";

/** UTF-16 by its byte-order mark, or by the NUL beside each of the first two (ASCII) characters. */
function utf16Order(bytes: Uint8Array): "little" | "big" | undefined {
  const [a, b, c, d] = bytes;
  if ((a === 0xff && b === 0xfe) || (a && b === 0 && c && d === 0)) return "little";
  if ((a === 0xfe && b === 0xff) || (a === 0 && b && c === 0 && d)) return "big";
  return undefined;
}

/**
 * Decodes UTF-8 or UTF-16 and drops a byte-order mark. Other bytes, such as Latin-1, are kept exactly:
 * in a path they are the name that is meant. `name` is for messages.
 */
export function decodeConfigText(bytes: Uint8Array, name: string): string {
  const order = utf16Order(bytes);
  if (order !== undefined && bytes.length % 2 !== 0) {
    throw new Failure(`Cannot read ${name}: it starts as UTF-16 but has an odd length; save it as UTF-8`);
  }
  const units = order === "big" ? Buffer.from(bytes).swap16() : asBuffer(bytes);
  const text = order === undefined ? decodeBytes(bytes) : units.toString("utf16le").toWellFormed();
  if (order !== undefined && text.includes("\0")) {
    throw new Failure(`Cannot read ${name}: it is UTF-32 or not text; save it as UTF-8`);
  }
  return text.replace(/^\ufeff/, "");
}

/** Lines without their endings (LF, CRLF or CR); the last needs none. */
export function configLines(bytes: Uint8Array, name: string): string[] {
  const lines = decodeConfigText(bytes, name).split(/\r\n|\n|\r/);
  if (lines.at(-1) === "") lines.pop();
  return lines;
}
