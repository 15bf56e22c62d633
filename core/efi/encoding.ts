// How UEFI stores text and GUIDs.

import { formatUuid } from "../text/id128.ts";

/** UTF-16 text up to its first NUL. */
export function decodeUtf16(bytes: Buffer): string {
  return (bytes.toString("utf16le").split("\0", 1)[0] as string).toWellFormed();
}

/** With the final NUL. */
export function encodeUtf16(text: string): Buffer {
  return Buffer.from(`${text}\0`, "utf16le");
}

/** The first three fields of a GUID are little-endian. */
function swapFields(guid: Buffer): Buffer {
  guid.subarray(0, 4).swap32();
  guid.subarray(4, 8).swap16();
  return guid;
}

/** The 16 bytes of a UUID in its dashed form. */
export function encodeGuid(uuid: string): Buffer {
  return swapFields(Buffer.from(uuid.replaceAll("-", ""), "hex"));
}

export function decodeGuid(bytes: Uint8Array): string {
  return formatUuid(swapFields(Buffer.from(bytes.subarray(0, 16))).toString("hex"));
}
