import { probeValues, readPartitionTable } from "../../../native/blkid/probe.ts";
import { safeString } from "../../../native/blkid/safe-string.ts";
import { Failure } from "../../../native/failure.ts";
import { ENODEV, ENOENT, ENOMEDIUM, ENXIO, O_NONBLOCK, O_RDONLY } from "../../../native/libc/abi.ts";
import { loopBacking } from "../../../native/libc/devices/disk-queries.ts";
import { type Descriptor, ignoring, open } from "../../../native/libc/mod.ts";
import { formatDeviceNumber } from "../../block/device.ts";
import { loaderVariable, readTextVariable } from "../../efi/variables.ts";
import { parseInteger } from "../../text/integer.ts";
import { compareVersions } from "../../text/version.ts";
import { encodeUnsafe } from "../characters.ts";
import { type Builtin, type BuiltinContext, readArguments, setAll } from "./context.ts";

const RENAMED = new Map([
  ["TYPE", "ID_FS_TYPE"],
  ["USAGE", "ID_FS_USAGE"],
  ["VERSION", "ID_FS_VERSION"],
  ["FSSIZE", "ID_FS_SIZE"],
  ["FSLASTBLOCK", "ID_FS_LASTBLOCK"],
  ["FSBLOCKSIZE", "ID_FS_BLOCKSIZE"],
  ["PTTYPE", "ID_PART_TABLE_TYPE"],
  ["PTUUID", "ID_PART_TABLE_UUID"],
]);
const OPTICAL_ID = /^(SYSTEM|PUBLISHER|APPLICATION|BOOT_SYSTEM|VOLUME|LOGICAL_VOLUME|VOLUME_SET|DATA_PREPARER)_ID$/;

// From the Discoverable Partitions Specification.
const BOOT_TYPES = ["c12a7328-f81f-11d2-ba4b-00a0c93ec93b", "bc13c2ff-59e6-4262-a352-b275fd6f7172"];
const ROOT_TYPE =
  process.arch === "arm64" ? "b921b045-1df0-41c3-af44-4c6f280d3fae" : "4f68bce3-e8cd-4db1-96e7-fbcaf984b709";
const NO_AUTO = 1n << 63n;

function propertiesFor(name: string, value: string): Record<string, string> {
  const renamed = RENAMED.get(name);
  if (renamed !== undefined) return { [renamed]: value };
  if (/^(UUID|UUID_SUB|LABEL)$/.test(name)) {
    return { [`ID_FS_${name}`]: safeString(value), [`ID_FS_${name}_ENC`]: encodeUnsafe(value) };
  }
  if (name.startsWith("PART_ENTRY_")) return { [`ID_${name}`]: encodeUnsafe(value) };
  return OPTICAL_ID.test(name) ? { [`ID_FS_${name}`]: encodeUnsafe(value) } : {};
}

/** If the boot loader was on this disk, its root partition: of several, the one whose label is the highest version. */
function automaticRoot(disk: Descriptor): string | undefined {
  const booted = readTextVariable(loaderVariable("LoaderDevicePartUUID"))?.toLowerCase();
  const partitions = booted === undefined ? [] : (readPartitionTable(disk)?.partitions ?? []);
  if (!partitions.some(({ type, uuid }) => uuid === booted && BOOT_TYPES.includes(type))) return undefined;
  const roots = partitions.filter(({ type, flags }) => type === ROOT_TYPE && (flags & NO_AUTO) === 0n);
  return roots.sort((a, b) => compareVersions(b.label ?? "", a.label ?? ""))[0]?.uuid;
}

function describeLoop(context: BuiltinContext, file: Descriptor): void {
  const backing = context.device.sysname.startsWith("loop") ? loopBacking(file) : undefined;
  if (backing === undefined) return;
  setAll(context, {
    ID_LOOP_BACKING_DEVICE: formatDeviceNumber(backing.device),
    ID_LOOP_BACKING_INODE: String(backing.inode),
    ID_LOOP_BACKING_FILENAME: backing.name,
    ID_LOOP_BACKING_FILENAME_ENC: backing.name && encodeUnsafe(backing.name),
  });
}

function probeOptions(args: readonly string[]) {
  const number = (text: string): number => {
    const value = parseInteger(text, { max: Number.MAX_SAFE_INTEGER });
    if (value === undefined) throw new Failure(`Cannot use '${text}' for blkid: expected a number of bytes`);
    return value;
  };
  const settings = { offset: 0, skipRaid: false, hints: {} as Record<string, number> };
  for (const [name, value] of readArguments(args, { "offset=": "o", "hint=": "H", noraid: "R" }).options) {
    const [hint = "", amount = "0"] = value.split("=");
    if (name === "offset") settings.offset = number(value);
    else if (name === "hint") settings.hints[hint] = number(amount);
    else settings.skipRaid = true;
  }
  return settings;
}

export const probeBlockDevice: Builtin = (context, args) => {
  const { subsystem, node, syspath } = context.device;
  // Of the character devices only UBI volumes hold file systems, and opening another may start it: a watchdog, say.
  if ((subsystem !== "block" && subsystem !== "ubi") || node === undefined)
    throw new Failure(`Cannot probe ${syspath}: it is neither a block device nor a UBI volume`);
  const options = probeOptions(args);
  using file = ignoring([ENOENT, ENODEV, ENXIO, ENOMEDIUM], () => open(node, O_RDONLY | O_NONBLOCK));
  if (file === undefined) return;
  const inheritedRoot = context.get("ID_PART_GPT_AUTO_ROOT_UUID");
  const values = probeValues(file, options);
  for (const [name, value] of values) {
    setAll(context, propertiesFor(name, value));
    if (name === "PART_ENTRY_UUID" && value === inheritedRoot) context.set("ID_PART_GPT_AUTO_ROOT", "1");
  }
  if (values.get("PTTYPE") === "gpt") setAll(context, { ID_PART_GPT_AUTO_ROOT_UUID: automaticRoot(file) });
  describeLoop(context, file);
};
