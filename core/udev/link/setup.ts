// The builtin net_setup_link: finds the interface's .link file, chooses its name and address, and applies the file.

import { Failure } from "../../../native/failure.ts";
import { ARPHRD_ETHER, ARPHRD_LOOPBACK } from "../../../native/libc/network/link-types.abi.ts";
import { interfaceDetails } from "../../../native/libc/network/network.ts";
import { machineId } from "../../system/identity.ts";
import { kernelOptions } from "../../system/kernel-cmdline.ts";
import { parseBoolean } from "../../text/boolean.ts";
import { type Builtin, setAll } from "../builtins/context.ts";
import { isInterfaceName } from "../characters.ts";
import { namingScheme } from "../naming-scheme.ts";
import { formatAddress, parseAddress, persistentAddress, randomAddress } from "./address.ts";
import { applyLinkFile } from "./apply.ts";
import { type LinkFile, lastValue, linkFiles, valuesOf } from "./files.ts";
import { fitsLink, type Link } from "./match.ts";

// The values of name_assign_type and addr_assign_type in sysfs.
const NAME_IS_PREDICTABLE = "2";
const NAME_IS_FROM_USER = ["3", "4"];
const ADDRESS_IS_PERMANENT = "0";
const ADDRESS_IS_RANDOM = "1";

const NAME_PROPERTIES = new Map([
  ["database", "ID_NET_NAME_FROM_DATABASE"],
  ["onboard", "ID_NET_NAME_ONBOARD"],
  ["slot", "ID_NET_NAME_SLOT"],
  ["path", "ID_NET_NAME_PATH"],
  ["mac", "ID_NET_NAME_MAC"],
]);
const RESULTS = ["ID_NET_LINK_FILE", "ID_NET_LINK_FILE_DROPINS"];

function arePoliciesEnabled(): boolean {
  return parseBoolean(kernelOptions().findLast(({ key }) => key === "net.ifnames")?.value ?? "") ?? true;
}

function chooseName(file: LinkFile, link: Link): string {
  const { sysname } = link.device;
  const origin = link.device.attribute("name_assign_type") ?? "";
  const isFromUser = NAME_IS_FROM_USER.includes(origin);
  if (link.action !== "add" || (isFromUser && namingScheme() < 240)) return sysname;
  for (const policy of arePoliciesEnabled() ? valuesOf(file, "Link", "NamePolicy") : []) {
    if ((policy === "kernel" && origin === NAME_IS_PREDICTABLE) || (policy === "keep" && isFromUser)) return sysname;
    const name = link.get(NAME_PROPERTIES.get(policy) ?? "");
    if (name !== undefined && isInterfaceName(name)) return name;
  }
  return lastValue(file, "Name") ?? sysname;
}

function chooseAlternativeNames(file: LinkFile, link: Link): string[] {
  const given = valuesOf(file, "Link", "AlternativeName");
  const policies = valuesOf(file, "Link", "AlternativeNamesPolicy");
  const derived = policies.flatMap((policy) => link.get(NAME_PROPERTIES.get(policy) ?? "") ?? []);
  return link.action === "add" ? [...given, ...derived].filter((name) => isInterfaceName(name, 127)) : [];
}

function stableAddress(link: Link): string | undefined {
  const names = ["onboard", "slot", "path", "mac"].map((policy) => link.get(NAME_PROPERTIES.get(policy) ?? ""));
  const name = names.find(Boolean) ?? (namingScheme() >= 241 ? link.device.sysname : undefined);
  const machine = machineId();
  return name && machine && persistentAddress(machine, name);
}

/** Undefined if the interface keeps the address that it has. */
function chooseAddress(file: LinkFile, link: Link): string | undefined {
  const policy = lastValue(file, "MACAddressPolicy");
  if (policy !== "random" && policy !== "persistent") return parseAddress(lastValue(file, "MACAddress") ?? "");
  if (lastValue(file, "MACAddress") !== undefined)
    link.note(`${file.path}: MACAddressPolicy=${policy} overrides MACAddress=`);
  if (Number(link.device.attribute("type")) !== ARPHRD_ETHER) return undefined;
  const origin = link.device.attribute("addr_assign_type");
  if (policy === "random") return origin === ADDRESS_IS_PERMANENT ? randomAddress() : undefined;
  return origin === ADDRESS_IS_RANDOM ? stableAddress(link) : undefined;
}

function applyProperties(file: LinkFile, link: Link): void {
  const words = (key: string): string[] => valuesOf(file, "Link", key);
  const saved = new Map(link.device.properties());
  for (const name of words("ImportProperty")) setAll(link, { [name]: saved.get(name) });
  const assigned = new Map(words("Property").map((word) => word.split(/=(.*)/s, 2) as [string, string]));
  for (const [name, value] of assigned) link.set(name, value);
  for (const name of words("UnsetProperty")) link.set(name, "");
}

/** Read once: udevd replaces its workers when a file changes. */
let files: LinkFile[] | undefined;

export const setUpLink: Builtin = (context) => {
  const { device, action } = context;
  if (device.ifindex === undefined) throw new Failure(`Cannot set up ${device.syspath}: it is not a network interface`);
  if (!["add", "bind", "move"].includes(action)) {
    const saved = new Map(device.record.properties);
    for (const name of RESULTS) setAll(context, { [name]: saved.get(name) });
    context.set("ID_NET_NAME", device.sysname);
    return;
  }
  const details = interfaceDetails(device.ifindex);
  if (details === undefined || Number(device.attribute("type")) === ARPHRD_LOOPBACK) return;
  const link = { ...context, ...details };
  if (files === undefined) {
    files = [...linkFiles()];
    for (const { faults } of files) for (const fault of faults) context.warn(fault);
  }
  const file = files.find((candidate) => !candidate.isUnusable && fitsLink(candidate, link));
  if (file === undefined) return;
  const address = chooseAddress(file, link);
  if (context.isLive) applyLinkFile(file, context, { name: details.name ?? device.sysname, address });
  else if (address !== undefined)
    context.note(`Would set the address of ${device.sysname} to ${formatAddress(address)}`);
  const name = chooseName(file, link);
  for (const alternative of chooseAlternativeNames(file, link)) context.alternativeNames?.add(alternative);
  applyProperties(file, link);
  context.set("ID_NET_LINK_FILE", file.path);
  context.set("ID_NET_LINK_FILE_DROPINS", file.dropIns.map((path) => path.replaceAll(":", "\\x3a")).join(":"));
  context.set("ID_NET_NAME", name);
};
