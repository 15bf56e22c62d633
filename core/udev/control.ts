// Talking to udevd: by Varlink from release 258 on, and before that by fixed-size packets on its control socket.

import { decodeTerminated, encodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import * as abi from "../../native/libc/abi.ts";
import { type Descriptor, hasErrno, ignoring, SystemError, writeAll } from "../../native/libc/mod.ts";
import { unixSocket } from "../../native/libc/network/socket.ts";
import { waitForInput } from "../../native/libc/processes/wait.ts";
import { UDEV_RUN } from "../device/database.ts";
import { LOG_LEVELS } from "../text/log-level.ts";
import { MILLISECOND } from "../time/span.ts";

export const CONTROL_SOCKET = `${UDEV_RUN}/control`;
const VARLINK_SOCKET = `${UDEV_RUN}/io.systemd.Udev`;
/** A daemon that has ended leaves its socket behind. */
const NOT_LISTENING = [abi.ENOENT, abi.ENOTDIR, abi.ECONNREFUSED];

export type Request =
  | { kind: "stop-queue" | "start-queue" | "reload" | "ping" | "exit"; value?: undefined }
  | { kind: "log-level" | "children-max"; value: number }
  | { kind: "property"; value: string };

interface Encoding {
  type: number;
  method: string;
  parameter?: string;
}

const ENCODINGS: Readonly<Record<Request["kind"], Encoding>> = {
  "log-level": { type: 1, method: "io.systemd.service.SetLogLevel", parameter: "level" },
  "stop-queue": { type: 2, method: "io.systemd.Udev.StopExecQueue" },
  "start-queue": { type: 3, method: "io.systemd.Udev.StartExecQueue" },
  reload: { type: 4, method: "io.systemd.service.Reload" },
  property: { type: 5, method: "io.systemd.Udev.SetEnvironment", parameter: "assignments" },
  "children-max": { type: 6, method: "io.systemd.Udev.SetChildrenMax", parameter: "number" },
  ping: { type: 7, method: "io.systemd.service.Ping" },
  exit: { type: 8, method: "io.systemd.Udev.Exit" },
};

const PACKET = { size: 280, version: "udev-257", magic: 0xdead1dea, magicAt: 16, typeAt: 20, valueAt: 24 };
const END_OF_REQUESTS = 0;

export class DaemonNotRunning extends Failure {
  constructor() {
    super(`Cannot reach udevd: it is not running (nothing listens on ${CONTROL_SOCKET} or ${VARLINK_SOCKET})`);
  }
}

function packet(type: number, value?: number | string): Buffer {
  const bytes = Buffer.alloc(PACKET.size);
  bytes.write(PACKET.version);
  bytes.writeUInt32LE(PACKET.magic, PACKET.magicAt);
  bytes.writeUInt32LE(type, PACKET.typeAt);
  if (typeof value === "number") bytes.writeInt32LE(value, PACKET.valueAt);
  const room = PACKET.size - PACKET.valueAt;
  if (typeof value === "string" && encodeBytes(value).copy(bytes, PACKET.valueAt) === room) {
    throw new Failure(`Cannot send ${value.split("=")[0]}: this udevd takes at most ${room - 1} bytes for KEY=VALUE`);
  }
  return bytes;
}

/** The request in a packet; "end" after a client's last. */
export function parsePacket(bytes: Buffer): Request | "end" {
  const fault = (cause: string) => new Failure(`Ignoring a request on ${CONTROL_SOCKET}: ${cause}`);
  if (bytes.length !== PACKET.size || bytes.readUInt32LE(PACKET.magicAt) !== PACKET.magic)
    throw fault("it is malformed");
  const type = bytes.readUInt32LE(PACKET.typeAt);
  if (type === END_OF_REQUESTS) return "end";
  const kind = (Object.keys(ENCODINGS) as Request["kind"][]).find((known) => ENCODINGS[known].type === type);
  if (kind === undefined) throw fault(`its type, ${type}, is unknown`);
  if (kind === "property") return { kind, value: decodeTerminated(bytes, PACKET.valueAt) };
  if (kind !== "log-level" && kind !== "children-max") return { kind };
  const value = bytes.readInt32LE(PACKET.valueAt);
  if (value < 0 || (kind === "log-level" && value >= LOG_LEVELS.length)) throw fault(`${value} is no ${kind}`);
  return { kind, value };
}

function awaitHangUp(socket: Descriptor, timeoutMs: number): void {
  if (waitForInput([socket], { timeoutMs }).length > 0) return;
  throw new SystemError(abi.ETIMEDOUT, "get an answer from udevd on", socket.path);
}

/** The daemon never replies: it hangs up once it has dealt with the packets, or when it ends. */
function sendPackets(requests: readonly Request[], timeoutMs: number): void {
  const packets = requests.map(({ kind, value }) => packet(ENCODINGS[kind].type, value));
  if (requests.at(-1)?.kind !== "exit") packets.push(packet(END_OF_REQUESTS));
  using socket = ignoring(NOT_LISTENING, () => unixSocket(abi.SOCK_SEQPACKET, { connectTo: CONTROL_SOCKET }));
  if (socket === undefined) throw new DaemonNotRunning();
  for (const bytes of packets) writeAll(socket, bytes);
  if (timeoutMs > 0) awaitHangUp(socket, timeoutMs);
}

async function sendCalls(requests: readonly Request[], timeoutMs: number): Promise<void> {
  const { VarlinkConnection } = await import("../varlink/client.ts");
  // Each call must be answered before the next, so there is no sending without waiting.
  using connection = new VarlinkConnection(VARLINK_SOCKET, timeoutMs > 0 ? { timeoutMs } : {});
  for (const { kind, value } of requests) {
    const { method, parameter } = ENCODINGS[kind];
    connection.call(method, parameter === undefined ? {} : { [parameter]: kind === "property" ? [value] : value });
    if (kind === "exit" && timeoutMs > 0) awaitHangUp(connection.socket, timeoutMs);
  }
}

function isListening(address: string, type: number): boolean {
  try {
    unixSocket(type, { connectTo: address }).close();
    return true;
  } catch (error) {
    if (hasErrno(error, ...NOT_LISTENING)) return false;
    // Only root may connect; for anyone else the socket's presence has to do.
    if (hasErrno(error, abi.EACCES, abi.EPERM)) return true;
    throw error;
  }
}

export function isDaemonRunning(): boolean {
  return isListening(VARLINK_SOCKET, abi.SOCK_STREAM) || isListening(CONTROL_SOCKET, abi.SOCK_SEQPACKET);
}

/** Returns once udevd has dealt with `requests`, of which "exit" must be the last. `timeout` is in microseconds. */
export async function sendRequests(requests: readonly Request[], timeout: number): Promise<void> {
  if (isListening(VARLINK_SOCKET, abi.SOCK_STREAM)) await sendCalls(requests, timeout / MILLISECOND);
  else sendPackets(requests, timeout / MILLISECOND);
}
