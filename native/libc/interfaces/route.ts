// Changes a network interface through rtnetlink(7).

import { cString } from "../../library.ts";
import { fillStruct } from "../../record.ts";
import { read, writeAll } from "../descriptor.ts";
import { SystemError } from "../errno.ts";
import { netlinkSocket } from "../network/netlink.ts";
import { NETLINK_ROUTE, NLA_F_NESTED, NLM_F_REQUEST, nlmsghdr, rtattr } from "../network/network.abi.ts";
import { linkRequest } from "../network/network.ts";
import * as abi from "./abi.ts";

function attribute(type: number, data: Uint8Array): Buffer {
  const length = rtattr.size + data.length;
  const bytes = Buffer.alloc((length + 3) & ~3);
  bytes.writeUInt16LE(length, rtattr.offsets.rta_len);
  bytes.writeUInt16LE(type, rtattr.offsets.rta_type);
  bytes.set(data, rtattr.size);
  return bytes;
}

const nested = (type: number, parts: Buffer[]): Buffer => attribute(type | NLA_F_NESTED, Buffer.concat(parts));

function change(ifindex: number, request: { type?: number; flags?: number; body: Buffer; action: string }): void {
  const { type = abi.RTM_SETLINK, flags = 0, body, action } = request;
  using socket = netlinkSocket(NETLINK_ROUTE, `network interface ${ifindex}`);
  writeAll(socket, linkRequest(ifindex, { type, flags: NLM_F_REQUEST | abi.NLM_F_ACK | flags, body }));
  const reply = Buffer.alloc(1024);
  read(socket, reply);
  const errno = -reply.readInt32LE(nlmsghdr.size);
  if (errno !== 0) throw new SystemError(errno, action);
}

const ATTRIBUTES = {
  name: abi.IFLA_IFNAME,
  alias: abi.IFLA_IFALIAS,
  address: abi.IFLA_ADDRESS,
  MTU: abi.IFLA_MTU,
  "queue length": abi.IFLA_TXQLEN,
  "transmit queues": abi.IFLA_NUM_TX_QUEUES,
  "receive queues": abi.IFLA_NUM_RX_QUEUES,
  "GSO size": abi.IFLA_GSO_MAX_SIZE,
  "GSO segments": abi.IFLA_GSO_MAX_SEGS,
};

export type LinkAttribute = keyof typeof ATTRIBUTES;

export function setLinkAttribute(ifindex: number, name: LinkAttribute, value: string | number | Buffer): void {
  const number = typeof value === "number" ? new Uint8Array(Uint32Array.of(value).buffer) : undefined;
  // The kernel takes the whole attribute as the alias, so that one has no NUL.
  const text = typeof value === "string" ? cString(value).subarray(0, name === "alias" ? -1 : undefined) : undefined;
  const shown = typeof value === "object" ? value.toString("hex").replace(/..(?!$)/g, "$&:") : value;
  const body = attribute(ATTRIBUTES[name], number ?? text ?? (value as Buffer));
  change(ifindex, { body, action: `set the ${name} to ${shown}` });
}

export function changeAlternativeName(ifindex: number, verb: "add" | "remove", name: string): void {
  const body = nested(abi.IFLA_PROP_LIST, [attribute(abi.IFLA_ALT_IFNAME, cString(name))]);
  const kind = verb === "add" ? { type: abi.RTM_NEWLINKPROP, flags: abi.NLM_F_APPEND } : { type: abi.RTM_DELLINKPROP };
  change(ifindex, { ...kind, body, action: `${verb} the alternative name ${name}` });
}

export interface VirtualFunction {
  index: number;
  address: Buffer | undefined;
  vlan: { id: number; quality: number; isServiceTag: boolean } | undefined;
  checksSpoofing: boolean | undefined;
  mayQueryScaling: boolean | undefined;
  isTrusted: boolean | undefined;
  isUp: boolean | "auto" | undefined;
}

export function setVirtualFunction(ifindex: number, settings: VirtualFunction): void {
  const { index: vf, address, vlan, isUp } = settings;
  const states = {
    true: abi.IFLA_VF_LINK_STATE_ENABLE,
    false: abi.IFLA_VF_LINK_STATE_DISABLE,
    auto: abi.IFLA_VF_LINK_STATE_AUTO,
  };
  const switches = [
    [abi.IFLA_VF_SPOOFCHK, settings.checksSpoofing],
    [abi.IFLA_VF_RSS_QUERY_EN, settings.mayQueryScaling],
    [abi.IFLA_VF_TRUST, settings.isTrusted],
    [abi.IFLA_VF_LINK_STATE, isUp === undefined ? undefined : states[`${isUp}`]],
  ] as const;
  const parts = switches.flatMap(([type, value]) =>
    value === undefined ? [] : [attribute(type, fillStruct(abi.vfSwitch, { vf, setting: Number(value) }))],
  );
  if (address !== undefined) {
    const record = fillStruct(abi.vfAddress, { vf });
    address.copy(record, abi.vfAddress.offsets.mac);
    parts.push(attribute(abi.IFLA_VF_MAC, record));
  }
  if (vlan !== undefined) {
    const record = fillStruct(abi.vfVlan, { vf, vlan: vlan.id, qos: vlan.quality });
    record.writeUInt16BE(vlan.isServiceTag ? abi.ETH_P_8021AD : abi.ETH_P_8021Q, abi.vfVlan.offsets.vlan_proto);
    parts.push(nested(abi.IFLA_VF_VLAN_LIST, [attribute(abi.IFLA_VF_VLAN_INFO, record)]));
  }
  const body = nested(abi.IFLA_VFINFO_LIST, [nested(abi.IFLA_VF_INFO, parts)]);
  change(ifindex, { body, action: `set up the virtual function ${vf}` });
}
