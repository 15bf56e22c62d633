// The message with which udevd announces an event that it has handled. Listeners have the kernel filter by the hashes
// in its header.

import { encodeBytes } from "../../native/bytes.ts";
import { remembering } from "../text/remembered.ts";

export const UDEV_HEADER = {
  prefix: "libudev\0",
  size: 40,
  magic: 0xfeedcafe,
  magicAt: 8,
  sizeAt: 12,
  propertiesAt: 16,
  lengthAt: 20,
  subsystemAt: 24,
  devtypeAt: 28,
  tagsAt: 32,
};

const MULTIPLIER = 0x5bd1e995;

/** MurmurHash2 with the seed 0. */
function murmur(text: string): number {
  const bytes = encodeBytes(text);
  const whole = bytes.length & ~3;
  let hash = bytes.length;
  for (let at = 0; at < whole; at += 4) {
    const word = Math.imul(bytes.readInt32LE(at), MULTIPLIER);
    hash = Math.imul(hash, MULTIPLIER) ^ Math.imul(word ^ (word >>> 24), MULTIPLIER);
  }
  if (whole < bytes.length) hash = Math.imul(hash ^ bytes.readUIntLE(whole, bytes.length - whole), MULTIPLIER);
  hash = Math.imul(hash ^ (hash >>> 13), MULTIPLIER);
  return (hash ^ (hash >>> 15)) >>> 0;
}

/** Each tag sets four of 64 bits, which are stored with the highest first. */
function markTag(header: Buffer, tag: string): void {
  const hash = murmur(tag);
  for (let shift = 0; shift < 24; shift += 6) {
    const bit = (hash >>> shift) & 63;
    const at = UDEV_HEADER.tagsAt + 7 - (bit >> 3);
    header[at] = (header[at] as number) | (1 << (bit & 7));
  }
}

/** For "SUBSYSTEM NUL DEVTYPE NUL TAGS", and without the length. */
const headerFor = remembering((kind): Buffer => {
  const [subsystem = "", devtype, tags = ""] = kind.split("\0");
  const { prefix, size, magic, magicAt, sizeAt, propertiesAt, subsystemAt, devtypeAt } = UDEV_HEADER;
  const header = Buffer.from(prefix.padEnd(size, "\0"));
  header.writeUInt32BE(magic, magicAt);
  header.writeUInt32LE(size, sizeAt);
  header.writeUInt32LE(size, propertiesAt);
  header.writeUInt32BE(murmur(subsystem), subsystemAt);
  if (devtype) header.writeUInt32BE(murmur(devtype), devtypeAt);
  for (const tag of tags.split(":")) if (tag !== "") markTag(header, tag);
  return header;
});

const START = `${"\0".repeat(UDEV_HEADER.size)}UDEV_DATABASE_VERSION=1\0`;

export function formatBroadcast(properties: ReadonlyMap<string, string>): Buffer {
  let text = START;
  properties.forEach((value, name) => {
    text += `${name}=${value}\0`;
  });
  const message = encodeBytes(text);
  const kind = `${properties.get("SUBSYSTEM") ?? ""}\0${properties.get("DEVTYPE") ?? ""}\0${properties.get("TAGS") ?? ""}`;
  message.set(headerFor(kind));
  message.writeUInt32LE(message.length - UDEV_HEADER.size, UDEV_HEADER.lengthAt);
  return message;
}
