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

/** The pairs of a message, each with its NUL; undefined if it has no valid head. */
function pairsOf(data: Buffer, source: EventSource): string | undefined {
  if (source === "kernel") {
    const text = decodeBytes(data);
    const start = text.indexOf("\0") + 1;
    const mark = text.indexOf("@/");
    return mark >= 0 && mark < start ? text.slice(start) : undefined;
  }
  const { prefix, size, magic, magicAt, propertiesAt } = UDEV_HEADER;
  if (data.length < size || data.toString("latin1", 0, prefix.length) !== prefix) return undefined;
  const start = data.readUInt32LE(propertiesAt);
  return data.readUInt32BE(magicAt) === magic && start < data.length ? decodeBytes(data, start) : undefined;
}

function parseProperties(text: string): Map<string, string> {
  const properties = new Map<string, string>();
  // Some drivers end a value with a newline.
  const hasNewlines = text.includes("\n");
  for (let start = 0, equals = text.indexOf("="); equals >= 0; equals = text.indexOf("=", start)) {
    start = text.lastIndexOf("\0", equals) + 1;
    const nul = text.indexOf("\0", equals);
    const end = nul < 0 ? text.length : nul;
    let value = text.slice(equals + 1, end);
    if (hasNewlines) value = value.replace(/\n.*/s, "");
    if (equals > start && value !== "") properties.set(text.slice(start, equals), value);
    start = end + 1;
  }
  properties.delete("UDEV_DATABASE_VERSION");
  const node = properties.get("DEVNAME");
  if (node !== undefined && !node.startsWith("/")) properties.set("DEVNAME", `/dev/${node}`);
  TRAILING.forEach((name) => {
    const value = properties.get(name);
    if (value !== undefined && properties.delete(name)) properties.set(name, value);
  });
  return properties;
}

/** Undefined unless the message is well formed and was broadcast by the kernel, or to udev's group by root. */
export function parseEvent({ data, groups, senderPort, senderUid }: NetlinkMessage): DeviceEvent | undefined {
  const source = groups === GROUPS.kernel && senderPort === 0 ? "kernel" : groups === GROUPS.udev ? "udev" : undefined;
  if (source === undefined || (source === "udev" && senderUid !== 0)) return undefined;
  const properties = parseProperties(pairsOf(data, source) ?? "");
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

  /** Does not wait. "lost" stands where an unknown number of events was dropped. */
  take(): DeviceEvent | "lost" | undefined {
    for (let message = this.#receive(); message !== undefined; message = this.#receive()) {
      const event = message === "lost" || message.isTruncated ? "lost" : parseEvent(message);
      if (event !== undefined) return event;
    }
    return undefined;
  }

  /** Takes all that is queued. */
  *pending(): Generator<DeviceEvent | "lost"> {
    for (let event = this.take(); event !== undefined; event = this.take()) yield event;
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
