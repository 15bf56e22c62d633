// What udevd records about a device in /run/udev/data/ID: lines of "LETTER:VALUE".

import { ENOENT, S_ISVTX } from "../../native/libc/abi.ts";
import { tryReadString } from "../../native/libc/files/quiet-read.ts";
import { ignoring, stat } from "../../native/libc/mod.ts";

export const UDEV_RUN = "/run/udev";

export interface DeviceRecord {
  /** Absolute paths below /dev. */
  links: Set<string>;
  linkPriority: number;
  /** Every tag that the device has had, and those that its last event set. */
  tags: Set<string>;
  currentTags: Set<string>;
  /** In the order of the file, with USEC_INITIALIZED. */
  properties: [name: string, value: string][];
}

export function emptyRecord(): DeviceRecord {
  return { links: new Set(), linkPriority: 0, tags: new Set(), currentTags: new Set(), properties: [] };
}

/** Lines that make no sense are skipped. */
export function parseRecord(text: string): DeviceRecord {
  const record = emptyRecord();
  for (const line of text.split(/[\n\r]/)) {
    if (line[1] !== ":" || line.length === 2) continue;
    const value = line.slice(2);
    switch (line[0]) {
      case "E": {
        const equals = value.indexOf("=");
        if (equals > 0) record.properties.push([value.slice(0, equals), value.slice(equals + 1)]);
        break;
      }
      case "S":
        record.links.add(`/dev/${value}`);
        break;
      case "L":
        if (/^-?\d{1,10}$/.test(value)) record.linkPriority = Number(value);
        break;
      case "I":
        if (/^\d+$/.test(value)) record.properties.push(["USEC_INITIALIZED", value]);
        break;
      case "Q":
        record.currentTags.add(value);
        record.tags.add(value);
        break;
      case "G":
        record.tags.add(value);
        break;
    }
  }
  return record;
}

/** A record that says nothing but when its device first came is an empty file. */
export function formatRecord({ links, linkPriority, tags, currentTags, properties }: DeviceRecord): string {
  let head = "";
  let since = "";
  let rest = "";
  for (const link of links) head += `S:${link.slice("/dev/".length)}\n`;
  if (linkPriority !== 0) head += `L:${linkPriority}\n`;
  for (const { 0: name, 1: value } of properties) {
    if (name === "USEC_INITIALIZED") since = `I:${value}\n`;
    else rest += `E:${name}=${value}\n`;
  }
  for (const tag of tags) rest += `G:${tag}\n`;
  for (const tag of currentTags) rest += `Q:${tag}\n`;
  return head === "" && rest === "" ? "" : `${head}${since}${rest}V:1\n`;
}

/** OPTIONS="db_persist" sets the sticky bit. */
export function isPersistentEntry(deviceId: string): boolean {
  return (
    ((ignoring([ENOENT], () => stat(`${UDEV_RUN}/data/${deviceId}`, { follow: false }).mode) ?? 0) & S_ISVTX) !== 0
  );
}

/** Undefined if udevd has not initialized the device. */
export function readRecord(deviceId: string): DeviceRecord | undefined {
  const text = tryReadString(`${UDEV_RUN}/data/${deviceId}`);
  return text === undefined ? undefined : parseRecord(text);
}

/** Sets the three properties that spell out the links and tags of `record`. */
export function setListProperties(properties: Map<string, string>, { links, tags, currentTags }: DeviceRecord): void {
  if (links.size > 0) properties.set("DEVLINKS", [...links].join(" "));
  if (tags.size > 0) properties.set("TAGS", `:${[...tags].join(":")}:`);
  if (currentTags.size > 0) properties.set("CURRENT_TAGS", `:${[...currentTags].join(":")}:`);
}
