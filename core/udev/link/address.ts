// Hardware addresses, held as lower-case hexadecimal digits.

import { encodeBytes } from "../../../native/bytes.ts";
import { randomBytes } from "../../../native/libc/mod.ts";
import { digest, sipHasher } from "../../crypto/table-hashes.ts";

const PERSISTENT_KEY = "d31e48fa90fe4b4c9dafd5d7a1b12e8a";
const MULTICAST = 1;
const LOCALLY_ADMINISTERED = 2;

function parseIpv6(text: string): string | undefined {
  const [head = [], tail, extra] = text.split("::").map((half) => half.split(":").filter(Boolean));
  const zeros = tail === undefined ? [] : Array(Math.max(8 - head.length - tail.length, 0)).fill("0");
  const groups = [...head, ...zeros, ...(tail ?? [])];
  const isValid = extra === undefined && groups.length === 8 && groups.every((group) => /^[\da-f]{1,4}$/.test(group));
  return isValid ? groups.map((group) => group.padStart(4, "0")).join("") : undefined;
}

/** In any of the notations of MACAddress=; undefined if it is in none. */
export function parseAddress(written: string): string | undefined {
  const text = written.toLowerCase();
  const pad = (fields: string[], width: number): string => fields.map((field) => field.padStart(width, "0")).join("");
  if (/^\d{1,3}(\.\d{1,3}){3}$/.test(text))
    return pad(
      text.split(".").map((byte) => Number(byte).toString(16)),
      2,
    );
  if (/^[\da-f]{1,4}(\.[\da-f]{1,4})+$/.test(text)) return pad(text.split("."), 4);
  const isBytes = /^[\da-f]{1,2}([:-][\da-f]{1,2})+$/.test(text) && text.split(":").length !== 8;
  return isBytes ? pad(text.split(/[:-]/), 2) : parseIpv6(text);
}

export function formatAddress(address: string): string {
  return address.replace(/..(?!$)/g, "$&:");
}

function asLocalUnicast(bytes: Buffer): string {
  bytes.writeUInt8((bytes.readUInt8(0) & ~MULTICAST) | LOCALLY_ADMINISTERED, 0);
  return bytes.toString("hex", 0, 6);
}

export function randomAddress(): string {
  return asLocalUnicast(randomBytes(6));
}

/** The same at every boot: SipHash of the machine's ID and the interface's most stable name. */
export function persistentAddress(machineId: string, name: string): string {
  const input = Buffer.concat([Buffer.from(machineId, "hex"), encodeBytes(name)]);
  sipHasher(Buffer.from(PERSISTENT_KEY, "hex"))(new DataView(input.buffer, input.byteOffset), 0, input.length);
  return asLocalUnicast(Buffer.from(digest.slice().buffer));
}
