// Device events. The kernel sends "ACTION@DEVPATH" and then NUL-ended NAME=VALUE pairs; udevd sends a binary
// header that starts with "libudev" and says where such pairs lie.

import { decodeBytes } from "../../native/bytes.ts";
import { ENOBUFS } from "../../native/libc/abi.ts";
import { type Descriptor, hasErrno } from "../../native/libc/mod.ts";
import { type NetlinkMessage, UeventSocket } from "../../native/libc/network/netlink.ts";
import { formatBroadcast, UDEV_HEADER } from "./broadcast.ts";

export type EventSource = "kernel" | "udev";

export interface DeviceEvent {
  source: EventSource;
  /** Always with ACTION, DEVPATH and SUBSYSTEM. */
  properties: Map<string, string>;
}

const GROUPS = { kernel: 1, udev: 2 };
/** systemd shows these after all others. */
const TRAILING = ["MAJOR", "MINOR", "DEVLINKS", "TAGS", "CURRENT_TAGS"];

function propertiesOffset(data: Buffer, source: EventSource): number | undefined {
  const start = data.indexOf(0) + 1;
  if (source === "kernel") return data.toString("latin1", 0, start).includes("@/") ? start : undefined;
  const { prefix, size, magic, magicAt, propertiesAt } = UDEV_HEADER;
  if (data.length < size || data.toString("latin1", 0, start) !== prefix) return undefined;
  return data.readUInt32BE(magicAt) === magic ? data.readUInt32LE(propertiesAt) : undefined;
}

function parseProperties(text: string): Map<string, string> {
  const properties = new Map<string, string>();
  for (const pair of text.split("\0")) {
    // Some drivers end a value with a newline.
    const equals = pair.indexOf("=");
    const newline = pair.indexOf("\n", equals);
    const name = pair.slice(0, equals);
    const value = pair.slice(equals + 1, newline < 0 ? undefined : newline);
    if (equals <= 0 || value === "" || name === "UDEV_DATABASE_VERSION") continue;
    properties.set(name, name === "DEVNAME" && !value.startsWith("/") ? `/dev/${value}` : value);
  }
  for (const name of TRAILING) {
    const value = properties.get(name);
    if (value !== undefined && properties.delete(name)) properties.set(name, value);
  }
  return properties;
}

/** Undefined unless the message is well formed and was broadcast by the kernel, or to udev's group by root. */
export function parseEvent({ data, groups, senderPort, senderUid }: NetlinkMessage): DeviceEvent | undefined {
  const source = groups === GROUPS.kernel && senderPort === 0 ? "kernel" : groups === GROUPS.udev ? "udev" : undefined;
  if (source === undefined || (source === "udev" && senderUid !== 0)) return undefined;
  const offset = propertiesOffset(data, source);
  if (offset === undefined || offset >= data.length) return undefined;
  const properties = parseProperties(decodeBytes(data, offset));
  return properties.has("ACTION") && properties.has("DEVPATH") && properties.has("SUBSYSTEM")
    ? { source, properties }
    : undefined;
}

export class EventMonitor implements Disposable {
  readonly #socket: UeventSocket;

  /** `passed` is a socket that listens already. */
  constructor(sources: readonly EventSource[], passed?: Descriptor) {
    this.#socket = new UeventSocket(
      sources.reduce((mask, source) => mask | GROUPS[source], 0),
      passed,
    );
  }

  /** Whether the kernel keeps the events of a whole cold plug for it. */
  get isRoomy(): boolean {
    return this.#socket.isRoomy;
  }

  /** As udevd, to those who listen to it. */
  broadcast(properties: ReadonlyMap<string, string>): void {
    this.#socket.broadcast(formatBroadcast(properties), GROUPS.udev);
  }

  /** To wait on. */
  get file(): Descriptor {
    return this.#socket.file;
  }

  /** Takes what is queued, without waiting. "lost" stands where an unknown number of events was dropped. */
  *pending(): Generator<DeviceEvent | "lost"> {
    for (let message = this.#receive(); message !== undefined; message = this.#receive()) {
      const event = message === "lost" || message.isTruncated ? "lost" : parseEvent(message);
      if (event !== undefined) yield event;
    }
  }

  #receive(): NetlinkMessage | "lost" | undefined {
    try {
      return this.#socket.receive();
    } catch (error) {
      if (hasErrno(error, ENOBUFS)) return "lost";
      throw error;
    }
  }

  [Symbol.dispose](): void {
    this.#socket[Symbol.dispose]();
  }
}
