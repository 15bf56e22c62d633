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
const murmur = remembering((text): number => {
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
});

/** Each tag sets four of 64 bits, which are stored with the highest first. */
function markTag(message: Buffer, tag: string): void {
  const hash = murmur(tag);
  for (let shift = 0; shift < 24; shift += 6) {
    const bit = (hash >>> shift) & 63;
    const at = UDEV_HEADER.tagsAt + 7 - (bit >> 3);
    message[at] = (message[at] as number) | (1 << (bit & 7));
  }
}

const BLANK_HEADER = UDEV_HEADER.prefix.padEnd(UDEV_HEADER.size, "\0");

export function formatBroadcast(properties: ReadonlyMap<string, string>): Buffer {
  let text = `${BLANK_HEADER}UDEV_DATABASE_VERSION=1\0`;
  properties.forEach((value, name) => {
    text += `${name}=${value}\0`;
  });
  const message = encodeBytes(text);
  const header = UDEV_HEADER;
  message.writeUInt32BE(header.magic, header.magicAt);
  message.writeUInt32LE(header.size, header.sizeAt);
  message.writeUInt32LE(header.size, header.propertiesAt);
  message.writeUInt32LE(message.length - header.size, header.lengthAt);
  message.writeUInt32BE(murmur(properties.get("SUBSYSTEM") ?? ""), header.subsystemAt);
  const [devtype, tags] = [properties.get("DEVTYPE"), properties.get("TAGS")];
  if (devtype !== undefined) message.writeUInt32BE(murmur(devtype), header.devtypeAt);
  for (const tag of tags?.split(":") ?? []) if (tag !== "") markTag(message, tag);
  return message;
}
