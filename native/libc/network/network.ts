// What sysfs does not tell about a network interface.

import { decodeTerminated, encodeBytes } from "../../bytes.ts";
import { setPointer } from "../../record.ts";
import { EINVAL, ENODEV, EOPNOTSUPP } from "../abi.ts";
import { ioctl, read, writeAll } from "../descriptor.ts";
import { ignoring } from "../errno.ts";
import { IFLA_IFNAME, IFLA_PROP_LIST } from "../interfaces/abi.ts";
import { netlinkSocket } from "./netlink.ts";
import * as abi from "./network.abi.ts";

/** One request of ethtool's; `record` starts with room for `command`, and takes the answer. */
export function askDriver(name: string, call: { command: number; record: Buffer; action: string }): void {
  const { command, record, action } = call;
  using socket = netlinkSocket(abi.NETLINK_ROUTE, name);
  const request = Buffer.alloc(abi.ifreq.size);
  record.writeUInt32LE(command, abi.ethtoolDriverInfo.offsets.cmd);
  encodeBytes(name).copy(request, abi.ifreq.offsets.ifr_name, 0, abi.IFNAMSIZ - 1);
  setPointer(request, abi.ifreq.offsets.ifr_data, record);
  ioctl(socket, abi.SIOCETHTOOL, { argument: request, action });
}

/** As `ethtool -i` shows it; undefined if the driver does not say. */
export function interfaceDriver(name: string): string | undefined {
  const record = Buffer.alloc(abi.ethtoolDriverInfo.size);
  const ask = () => askDriver(name, { command: abi.ETHTOOL_GDRVINFO, record, action: "find the driver of" });
  ignoring([EOPNOTSUPP, ENODEV, EINVAL], ask);
  return decodeTerminated(record, abi.ethtoolDriverInfo.offsets.driver) || undefined;
}

function* routeAttributes(data: Buffer = Buffer.alloc(0)): Generator<[type: number, value: Buffer]> {
  const { size, offsets } = abi.rtattr;
  for (let at = 0; at + size <= data.length; ) {
    const length = Math.max(data.readUInt16LE(at + offsets.rta_len), size);
    yield [data.readUInt16LE(at + offsets.rta_type) & ~abi.NLA_F_NESTED, data.subarray(at + size, at + length)];
    at += (length + 3) & ~3;
  }
}

const LINK_HEAD = abi.nlmsghdr.size + abi.ifinfomsg.size;

/** An rtnetlink message about one interface; `body` is its attributes. */
export function linkRequest(ifindex: number, message: { type: number; flags: number; body?: Buffer }): Buffer {
  const { size, offsets } = abi.nlmsghdr;
  const request = Buffer.concat([Buffer.alloc(LINK_HEAD), message.body ?? Buffer.alloc(0)]);
  request.writeUInt32LE(request.length, offsets.nlmsg_len);
  request.writeUInt16LE(message.type, offsets.nlmsg_type);
  request.writeUInt16LE(message.flags, offsets.nlmsg_flags);
  request.writeInt32LE(ifindex, size + abi.ifinfomsg.offsets.ifi_index);
  return request;
}

export interface InterfaceDetails {
  name: string | undefined;
  /** Its alternative names. */
  otherNames: string[];
  /** Such as "bridge" or "veth". */
  kind: string | undefined;
  permanentAddress: Buffer | undefined;
}

/** Undefined if there is no such interface. */
export function interfaceDetails(ifindex: number): InterfaceDetails | undefined {
  using socket = netlinkSocket(abi.NETLINK_ROUTE, `network interface ${ifindex}`);
  writeAll(socket, linkRequest(ifindex, { type: abi.RTM_GETLINK, flags: abi.NLM_F_REQUEST }));
  const reply = Buffer.allocUnsafe(64 * 1024);
  const length = read(socket, reply);
  if (reply.readUInt16LE(abi.nlmsghdr.offsets.nlmsg_type) === abi.NLMSG_ERROR) return undefined;
  const attributes = new Map(routeAttributes(reply.subarray(LINK_HEAD, length)));
  const kind = new Map(routeAttributes(attributes.get(abi.IFLA_LINKINFO))).get(abi.IFLA_INFO_KIND);
  const name = attributes.get(IFLA_IFNAME);
  return {
    name: name && decodeTerminated(name),
    otherNames: Array.from(routeAttributes(attributes.get(IFLA_PROP_LIST)), ([, text]) => decodeTerminated(text)),
    kind: kind && decodeTerminated(kind),
    permanentAddress: attributes.get(abi.IFLA_PERM_ADDRESS),
  };
}
