// Applies a .link file to a real interface. Its names come later, when the rules have had their say.

import { Failure } from "../../../native/failure.ts";
import { ENODEV, ENOENT, EOPNOTSUPP } from "../../../native/libc/abi.ts";
import { tryReadString } from "../../../native/libc/files/quiet-read.ts";
import { type LinkAttribute, setLinkAttribute, setVirtualFunction } from "../../../native/libc/interfaces/route.ts";
import { hasErrno } from "../../../native/libc/mod.ts";
import type { Device } from "../../device/device.ts";
import { entriesOf } from "../../device/lookup.ts";
import { writeKernelFile } from "../../device/write.ts";
import { parseBoolean } from "../../text/boolean.ts";
import { parseInteger } from "../../text/integer.ts";
import { parseBytes } from "../../text/size.ts";
import type { BuiltinContext } from "../builtins/context.ts";
import { parseAddress } from "./address.ts";
import { type LinkFile, lastValue, valuesOf } from "./files.ts";
import { type Adjustment, hardwareAdjustments } from "./hardware.ts";

const ATTRIBUTES: readonly [key: string, LinkAttribute, (text: string) => string | number | undefined][] = [
  ["Alias", "alias", (text) => text],
  ["TransmitQueues", "transmit queues", parseInteger],
  ["ReceiveQueues", "receive queues", parseInteger],
  ["TransmitQueueLength", "queue length", parseInteger],
  ["MTUBytes", "MTU", (text) => parseBytes(text) || undefined],
  ["GenericSegmentOffloadMaxBytes", "GSO size", (text) => Math.min(parseBytes(text) ?? 0, 2 ** 32 - 1) || undefined],
  ["GenericSegmentOffloadMaxSegments", "GSO segments", (text) => parseInteger(text) || undefined],
];

function attributeChanges(file: LinkFile, ifindex: number): Adjustment[] {
  return ATTRIBUTES.flatMap(([key, attribute, read]) => {
    const text = lastValue(file, key);
    const value = text === undefined ? undefined : read(text);
    return value === undefined ? [] : () => setLinkAttribute(ifindex, attribute, value);
  });
}

/** As sysfs has it: words of 32 bits in hexadecimal, the highest first. */
function cpuMask(words: readonly string[]): string {
  const online = tryReadString("/sys/devices/system/cpu/online")?.trim().split(",") ?? [];
  const ranges = words.slice(words.lastIndexOf("disable") + 1).flatMap((word) => (word === "all" ? online : word));
  const mask = ranges.reduce((bits, range) => {
    const [low = 0n, high = low] = range.split("-").map((number) => BigInt(parseInteger(number) ?? 0));
    return bits | ((2n << high) - (1n << low));
  }, 0n);
  return mask.toString(16).replace(/\B(?=(\w{8})+$)/g, ",");
}

function steeringChanges(file: LinkFile, { syspath }: Device): Adjustment[] {
  const words = valuesOf(file, "Link", "ReceivePacketSteeringCPUMask");
  const steer = (): void => {
    const queues = entriesOf(`${syspath}/queues`).filter(({ name }) => name.startsWith("rx-"));
    for (const { name } of queues) writeKernelFile(`${syspath}/queues/${name}/rps_cpus`, cpuMask(words));
  };
  return words.length === 0 ? [] : [steer];
}

function setFunctionCount(device: Device, count: number, { mayShrink }: { mayShrink: boolean }): void {
  const path = `${device.syspath}/device/sriov_numvfs`;
  const present = Number(tryReadString(path) ?? 0);
  if (count === present || (count < present && !mayShrink)) return;
  // The kernel goes from one number to another only through 0.
  if (present > 0 && count > 0) writeKernelFile(path, "0");
  writeKernelFile(path, String(count));
}

function functionChanges(file: LinkFile, device: Device): Adjustment[] {
  const sections = Map.groupBy(file.sections.get("SR-IOV") ?? [], ({ header }) => header);
  const functions = [...sections.values()].flatMap((settings) => {
    const value = (key: string): string => settings.findLast((setting) => setting.key === key)?.values[0] ?? "";
    const [index, id, address] = [
      parseInteger(value("VirtualFunction")),
      parseInteger(value("VLANId")),
      parseAddress(value("MACAddress")),
    ];
    if (index === undefined) return [];
    const tag = {
      quality: parseInteger(value("QualityOfService")) ?? 0,
      isServiceTag: value("VLANProtocol") === "802.1ad",
    };
    return {
      index,
      address: address === undefined ? undefined : Buffer.from(address, "hex"),
      vlan: id === undefined ? undefined : { id, ...tag },
      checksSpoofing: parseBoolean(value("MACSpoofCheck")),
      mayQueryScaling: parseBoolean(value("QueryReceiveSideScaling")),
      isTrusted: parseBoolean(value("Trust")),
      isUp: value("LinkState") === "auto" ? ("auto" as const) : parseBoolean(value("LinkState")),
    };
  });
  const given = parseInteger(lastValue(file, "SR-IOVVirtualFunctions") ?? "");
  if (given === undefined && functions.length === 0) return [];
  const count = given ?? Math.max(...functions.map(({ index }) => index + 1));
  return [
    () => setFunctionCount(device, count, { mayShrink: given !== undefined }),
    ...functions.map((settings) => () => setVirtualFunction(device.ifindex ?? 0, settings)),
  ];
}

/** `name` is the interface's name by now, and `address` the one that was chosen for it. */
export function applyLinkFile(
  file: LinkFile,
  context: BuiltinContext,
  chosen: { name: string; address: string | undefined },
): void {
  const { device } = context;
  const { ifindex = 0 } = device;
  const { name, address } = chosen;
  const adjustments = [
    ...hardwareAdjustments(file, name),
    ...(address === undefined ? [] : [() => setLinkAttribute(ifindex, "address", Buffer.from(address, "hex"))]),
    ...attributeChanges(file, ifindex),
    ...functionChanges(file, device),
    ...steeringChanges(file, device),
  ];
  for (const adjust of adjustments) {
    try {
      adjust();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      // One file often serves interfaces of many kinds, and an interface may be gone by now.
      const isExpected =
        hasErrno(error, EOPNOTSUPP, ENODEV) || (hasErrno(error, ENOENT) && !entriesOf(device.syspath)[0]);
      (isExpected ? context.note : context.warn)(`${file.path}: ${error.message}`);
    }
  }
}
