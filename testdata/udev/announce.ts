// For each line "[--times=N] ACTION SYSPATH... [NAME=VALUE...]" of its input, has the kernel send events into this network
// namespace alone, with what the devices' uevent files say, and answers with an empty line. It stands in for
// `udevadm trigger` in the namespaces of daemon.ts, whose /sys is read-only.

import { Device } from "../../core/device/device.ts";
import { deviceAt } from "../../core/device/lookup.ts";
import { encodeBytes } from "../../native/bytes.ts";
import { writeAll } from "../../native/libc/mod.ts";
import { netlinkSocket } from "../../native/libc/network/netlink.ts";
import { NETLINK_KOBJECT_UEVENT, NLM_F_REQUEST, nlmsghdr } from "../../native/libc/network/network.abi.ts";

/** The lowest that is no control message. */
const MESSAGE_TYPE = 16;

function message(action: string, device: Device, extra: readonly string[]): Buffer {
  const own = [...device.kernelProperties()].map(([name, value]) => `${name}=${value.replace(/^\/dev\//, "")}`);
  const head = [`${action}@${device.devpath}`, `ACTION=${action}`, `DEVPATH=${device.devpath}`];
  const words = [...head, ...(device.subsystem ? [`SUBSYSTEM=${device.subsystem}`] : []), ...own, ...extra];
  const bytes = Buffer.concat([Buffer.alloc(nlmsghdr.size), encodeBytes(`${words.join("\0")}\0`)]);
  bytes.writeUInt32LE(bytes.length, nlmsghdr.offsets.nlmsg_len);
  bytes.writeUInt16LE(MESSAGE_TYPE, nlmsghdr.offsets.nlmsg_type);
  bytes.writeUInt16LE(NLM_F_REQUEST, nlmsghdr.offsets.nlmsg_flags);
  return bytes;
}

if (process.env.MACHINE === undefined) throw new Error("This runs only in the namespaces of daemon.ts");
using socket = netlinkSocket(NETLINK_KOBJECT_UEVENT, "the kernel");
/** With --times=0, a benchmark does the reading beforehand. */
const prepared = new Map<string, Buffer[]>();
for await (const line of console) {
  const words = line.split(" ");
  const times = words[0]?.startsWith("--times=") ? Number(words.shift()?.split("=")[1]) : 1;
  const [action = "", ...rest] = words;
  const extra = rest.filter((word) => !word.startsWith("/"));
  const build = () =>
    rest
      .filter((word) => word.startsWith("/"))
      .map((path) => message(action, deviceAt(path) ?? new Device(path), extra));
  const messages = prepared.getOrInsertComputed(words.join(" "), build);
  for (let round = 0; round < times; round++) for (const bytes of messages) writeAll(socket, bytes);
  console.log();
}
