// AF_VSOCK, which connects a virtual machine with its host.

import { fillStruct } from "../../record.ts";
import { SOCK_CLOEXEC } from "../abi.ts";
import { Descriptor } from "../descriptor.ts";
import { checked, lastErrno, libc } from "../errno.ts";
import { EADDRINUSE } from "./abi.ts";
import { AF_VSOCK, VMADDR_CID_ANY, vsockAddress } from "./vsock.abi.ts";

const c = libc.functions({
  socket: { args: ["i32", "i32", "i32"], returns: "i32" },
  bind: { args: ["i32", "ptr", "u32"], returns: "i32" },
  connect: { args: ["i32", "ptr", "u32"], returns: "i32" },
});

const PRIVILEGED_PORTS = 1023;

/** The peer may still hold the last connection, and would reset a new one from the same port. */
let portsTried = process.pid * 7;

export interface VsockPeer {
  cid: number;
  port: number;
  /** For messages. */
  name: string;
}

const addressOf = (cid: number, port: number): Buffer =>
  fillStruct(vsockAddress, { svm_family: AF_VSOCK, svm_port: port, svm_cid: cid });

/** A low port shows the peer that root is calling. Anybody else keeps the port that the kernel picks. */
function tryPrivilegedPort(socket: Descriptor): void {
  for (let left = PRIVILEGED_PORTS; left > 0; left--) {
    const port = 1 + (portsTried++ % PRIVILEGED_PORTS);
    if (c.bind(socket.fd, addressOf(VMADDR_CID_ANY, port), vsockAddress.size) === 0) return;
    if (lastErrno() !== EADDRINUSE) return;
  }
}

/** `type` is SOCK_*. */
export function connectVsock(type: number, { cid, port, name }: VsockPeer): Descriptor {
  using held = new DisposableStack();
  const fd = checked(() => c.socket(AF_VSOCK, type | SOCK_CLOEXEC, 0), "create a socket for", name);
  const socket = held.use(new Descriptor(fd, name));
  tryPrivilegedPort(socket);
  checked(() => c.connect(fd, addressOf(cid, port), vsockAddress.size), "connect to", name);
  held.move();
  return socket;
}
