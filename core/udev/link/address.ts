// Hardware addresses, held as lower-case hexadecimal digits.

import { encodeBytes } from "../../../native/bytes.ts";
import { randomBytes } from "../../../native/libc/mod.ts";
import { digest, sipHasher } from "../../crypto/table-hashes.ts";

const PERSISTENT_KEY = "d31e48fa90fe4b4c9dafd5d7a1b12e8a";
const MULTICAST = 1;
const LOCALLY_ADMINISTERED = 2;

/** In digits: an IPv4 tunnel, Ethernet, an IPv6 tunnel, InfiniBand. */
const LENGTHS = [8, 12, 32, 40];

const padded = (fields: string[], width: number): string => fields.map((field) => field.padStart(width, "0")).join("");

function parseIpv4(text: string): string | undefined {
  const bytes = text.split(".");
  const isValid = bytes.length === 4 && bytes.every((byte) => /^(0|[1-9]\d{0,2})$/.test(byte) && Number(byte) < 256);
  return isValid ? Buffer.from(bytes.map(Number)).toString("hex") : undefined;
}

function parseIpv6(written: string): string | undefined {
  const text = written.replace(/(?<=:)[\d.]+$/, (end) => parseIpv4(end)?.replace(/^.{4}/, "$&:") ?? end);
  const [head = [], tail, extra] = text.split("::").map((half) => (half === "" ? [] : half.split(":")));
  const zeros = tail === undefined ? [] : Array(Math.max(8 - head.length - tail.length, 1)).fill("0");
  const groups = [...head, ...zeros, ...(tail ?? [])];
  const isValid = extra === undefined && groups.length === 8 && groups.every((group) => /^[\da-f]{1,4}$/.test(group));
  return isValid ? padded(groups, 4) : undefined;
}

function parseFields(text: string): string | undefined {
  if (/^[\da-f]{1,4}(\.[\da-f]{1,4})+$/.test(text)) return padded(text.split("."), 4);
  return /^[\da-f]{1,2}([:-])([\da-f]{1,2}\1)+[\da-f]{1,2}$/.test(text) ? padded(text.split(/[:-]/), 2) : undefined;
}

/** In any of the notations of MACAddress=; undefined if it is in none. */
export function parseAddress(written: string): string | undefined {
  const text = written.toLowerCase();
  const address = parseIpv4(text) ?? parseIpv6(text) ?? parseFields(text);
  return LENGTHS.includes(address?.length ?? 0) ? address : undefined;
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
