// Sends reports to a supervisor, or to the host of a virtual machine.

import { encodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import * as abi from "../../native/libc/abi.ts";
import { SHUT_WR, SO_SNDBUF } from "../../native/libc/daemon/abi.ts";
import { type SendOptions, sendMessage } from "../../native/libc/daemon/messages.ts";
import { setSocketOption, shutDown } from "../../native/libc/daemon/sockets.ts";
import { ESOCKTNOSUPPORT } from "../../native/libc/daemon/vsock.abi.ts";
import { connectVsock, type VsockPeer } from "../../native/libc/daemon/vsock.ts";
import { type Descriptor, hasErrno, ignoring, pipe, poll } from "../../native/libc/mod.ts";
import { unixSocket } from "../../native/libc/network/socket.ts";
import type { NotifyAddress } from "./address.ts";

const BARRIER_SECONDS = 5;
/** A host that runs many guests can be slow. */
const HOST_SECONDS = 60;

export interface Report extends Pick<SendOptions, "descriptors" | "credentials"> {
  /** Returns only when the receiver has taken the report in. */
  confirm?: boolean;
}

function awaitHangUp(file: Descriptor, { name, seconds }: { name: string; seconds: number }): void {
  const [events] = poll([{ file, events: abi.POLLIN }], seconds * 1000);
  if (events === 0) throw new Failure(`The report was sent, but ${name} did not take it within ${seconds} s`);
}

function connectAny(peer: VsockPeer, [type = 0, ...others]: readonly number[]): { socket: Descriptor; type: number } {
  try {
    return { socket: connectVsock(type, peer), type };
  } catch (error) {
    const isUnsupported = hasErrno(error, abi.ENODEV, abi.EOPNOTSUPP, abi.EPROTONOSUPPORT, ESOCKTNOSUPPORT);
    if (isUnsupported && others.length > 0) return connectAny(peer, others);
    throw error;
  }
}

/** A report is one connection, and the host confirms it by closing that. */
function sendToMachine(bytes: Buffer, peer: VsockPeer & { types: readonly number[] }, report: Report): void {
  if (report.descriptors?.length) throw new Failure(`Cannot send descriptors to ${peer.name}: VSOCK carries none`);
  const connection = connectAny(peer, peer.types);
  using socket = connection.socket;
  for (let sent = sendMessage(socket, bytes); sent < bytes.length; ) sent += sendMessage(socket, bytes.subarray(sent));
  if (connection.type === abi.SOCK_DGRAM) return;
  shutDown(socket, SHUT_WR);
  if (report.confirm) awaitHangUp(socket, { name: peer.name, seconds: HOST_SECONDS });
}

function sendLocally(bytes: Buffer, { to, descriptors, credentials }: SendOptions): void {
  using socket = unixSocket(abi.SOCK_DGRAM, {});
  if (bytes.length > 65536) setSocketOption(socket, SO_SNDBUF, 2 * bytes.length);
  // Only a privileged sender may speak for another process.
  const sent = ignoring([abi.EPERM, abi.ESRCH], () => sendMessage(socket, bytes, { to, descriptors, credentials }));
  if (sent === undefined) sendMessage(socket, bytes, { to, descriptors });
}

function sendToSupervisor(bytes: Buffer, name: string, report: Report): void {
  sendLocally(bytes, { to: name, ...report });
  if (!report.confirm) return;
  // Reports are handled in order, so once the receiver has closed this pipe, it has seen all before it.
  const ends = pipe("the barrier");
  using reader = ends.reader;
  {
    using writer = ends.writer;
    sendLocally(Buffer.from("BARRIER=1"), { to: name, descriptors: [writer], credentials: report.credentials });
  }
  awaitHangUp(reader, { name, seconds: BARRIER_SECONDS });
}

export function sendReport({ name, vsock }: NotifyAddress, text: string, report: Report = {}): void {
  if (vsock === undefined) sendToSupervisor(encodeBytes(text), name, report);
  else sendToMachine(encodeBytes(text), { name, ...vsock }, report);
}
