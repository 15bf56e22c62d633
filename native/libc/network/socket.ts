// AF_UNIX sockets. An address that starts with "@" is in the abstract namespace.

import { encodeBytes } from "../../bytes.ts";
import * as abi from "../abi.ts";
import { Descriptor } from "../descriptor.ts";
import { checked, libc, SystemError } from "../errno.ts";

const c = libc.functions({
  socket: { args: ["i32", "i32", "i32"], returns: "i32" },
  bind: { args: ["i32", "ptr", "u32"], returns: "i32" },
  connect: { args: ["i32", "ptr", "u32"], returns: "i32" },
});

/** For the other files of native/. */
export function socketAddress(address: string): Buffer {
  const { size, offsets } = abi.sockaddrUnix;
  const path = encodeBytes(address.startsWith("@") ? `\0${address.slice(1)}` : `${address}\0`);
  if (offsets.sun_path + path.length > size) throw new SystemError(abi.ENAMETOOLONG, "use socket", address);
  const record = Buffer.alloc(offsets.sun_path + path.length);
  record.writeUInt16LE(abi.AF_UNIX, offsets.sun_family);
  path.copy(record, offsets.sun_path);
  return record;
}

/** A socket of `type` (SOCK_*), bound to `bindTo` and connected to `connectTo`, where given. */
export function unixSocket(type: number, { bindTo, connectTo }: { bindTo?: string; connectTo?: string }): Descriptor {
  const name = connectTo ?? bindTo ?? "a socket";
  const socket = new Descriptor(
    checked(() => c.socket(abi.AF_UNIX, type | abi.SOCK_CLOEXEC, 0), "create a socket for", name),
    name,
  );
  try {
    if (bindTo !== undefined) {
      const address = socketAddress(bindTo);
      checked(() => c.bind(socket.fd, address, address.length), "bind to", bindTo);
    }
    if (connectTo !== undefined) {
      const address = socketAddress(connectTo);
      checked(() => c.connect(socket.fd, address, address.length), "connect to", connectTo);
    }
    return socket;
  } catch (error) {
    socket.close();
    throw error;
  }
}
