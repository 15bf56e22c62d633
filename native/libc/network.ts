// What sysfs does not tell about a network interface.

import { decodeTerminated, encodeBytes } from "../bytes.ts";
import { setPointer } from "../record.ts";
import { EINVAL, ENODEV, EOPNOTSUPP } from "./abi.ts";
import { ioctl, read, writeAll } from "./descriptor.ts";
import { ignoring } from "./errno.ts";
import { netlinkSocket } from "./netlink.ts";
import * as abi from "./network.abi.ts";

/** As `ethtool -i` shows it; undefined if the driver does not say. */
export function interfaceDriver(name: string): string | undefined {
  using socket = netlinkSocket(abi.NETLINK_ROUTE, name);
  const request = Buffer.alloc(abi.ifreq.size + abi.ethtoolDriverInfo.size);
  const info = request.subarray(abi.ifreq.size);
  info.writeUInt32LE(abi.ETHTOOL_GDRVINFO, abi.ethtoolDriverInfo.offsets.cmd);
  encodeBytes(name).copy(request, abi.ifreq.offsets.ifr_name, 0, abi.IFNAMSIZ - 1);
  setPointer(request, abi.ifreq.offsets.ifr_data, info);
  const ask = () => ioctl(socket, abi.SIOCETHTOOL, { argument: request, action: "find the driver of" });
  ignoring([EOPNOTSUPP, ENODEV, EINVAL], ask);
  return decodeTerminated(info, abi.ethtoolDriverInfo.offsets.driver) || undefined;
}

function routeAttributes(data: Buffer): Map<number, Buffer> {
  const { size, offsets } = abi.rtattr;
  const attributes = new Map<number, Buffer>();
  for (let at = 0; at + size <= data.length; ) {
    const length = Math.max(data.readUInt16LE(at + offsets.rta_len), size);
    attributes.set(data.readUInt16LE(at + offsets.rta_type) & ~abi.NLA_F_NESTED, data.subarray(at + size, at + length));
    at += (length + 3) & ~3;
  }
  return attributes;
}

export interface InterfaceDetails {
  /** Such as "bridge" or "veth". */
  kind: string | undefined;
  permanentAddress: Buffer | undefined;
}

/** Undefined if there is no such interface. */
export function interfaceDetails(ifindex: number): InterfaceDetails | undefined {
  using socket = netlinkSocket(abi.NETLINK_ROUTE, `network interface ${ifindex}`);
  const { size, offsets } = abi.nlmsghdr;
  const request = Buffer.alloc(size + abi.ifinfomsg.size);
  request.writeUInt32LE(request.length, offsets.nlmsg_len);
  request.writeUInt16LE(abi.RTM_GETLINK, offsets.nlmsg_type);
  request.writeUInt16LE(abi.NLM_F_REQUEST, offsets.nlmsg_flags);
  request.writeInt32LE(ifindex, size + abi.ifinfomsg.offsets.ifi_index);
  writeAll(socket, request);
  const reply = Buffer.alloc(64 * 1024);
  const length = read(socket, reply);
  if (reply.readUInt16LE(offsets.nlmsg_type) === abi.NLMSG_ERROR) return undefined;
  const attributes = routeAttributes(reply.subarray(request.length, length));
  const kind = routeAttributes(attributes.get(abi.IFLA_LINKINFO) ?? Buffer.alloc(0)).get(abi.IFLA_INFO_KIND);
  return { kind: kind && decodeTerminated(kind), permanentAddress: attributes.get(abi.IFLA_PERM_ADDRESS) };
}
