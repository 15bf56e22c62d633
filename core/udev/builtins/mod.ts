import { Failure } from "../../../native/failure.ts";
import { remembering } from "../../text/remembered.ts";
import { splitWords } from "../../text/words.ts";
import { setUpLink } from "../link/setup.ts";
import { probeBlockDevice } from "./blkid.ts";
import type { Builtin, BuiltinContext } from "./context.ts";
import { serveDeviceMapper } from "./device-mapper.ts";
import { identifyDisk } from "./disk-id.ts";
import { queryHardwareDatabase } from "./hwdb.ts";
import { classifyInput } from "./input-id.ts";
import { askBtrfs, findNetworkDriver, hasModuleToLoad, loadModules } from "./kernel.ts";
import { setUpKeyboard } from "./keyboard.ts";
import { builtinName } from "./names.ts";
import { nameInterface } from "./net-id.ts";
import { composePath } from "./path-id.ts";
import { grantSeatAccess } from "./uaccess.ts";
import { identifyUsbDevice } from "./usb-id.ts";

export const BUILTINS: ReadonlyMap<string, { run: Builtin; summary: string }> = new Map([
  ["blkid", { run: probeBlockDevice, summary: "File system and partition table" }],
  ["btrfs", { run: askBtrfs, summary: "'btrfs ready NODE': whether all devices of its file system are there" }],
  ["device_mapper", { run: serveDeviceMapper, summary: "'device_mapper flags|complete': libdevmapper's cookie" }],
  ["disk_id", { run: identifyDisk, summary: "Model, serial number and WWN of a SCSI or ATA disk" }],
  ["hwdb", { run: queryHardwareDatabase, summary: "Entries of the hardware database" }],
  ["input_id", { run: classifyInput, summary: "The kind of input device" }],
  ["keyboard", { run: setUpKeyboard, summary: "The keys and axes that would be changed" }],
  ["kmod", { run: loadModules, summary: "'kmod load [ALIAS...]': the modules that would be loaded" }],
  ["net_driver", { run: findNetworkDriver, summary: "The driver of a network interface" }],
  ["net_id", { run: nameInterface, summary: "Predictable names for a network interface" }],
  ["net_setup_link", { run: setUpLink, summary: "The .link file of a network interface, and its outcome" }],
  ["path_id", { run: composePath, summary: "The persistent path" }],
  ["uaccess", { run: grantSeatAccess, summary: "The user who would get access" }],
  ["usb_id", { run: identifyUsbDevice, summary: "Vendor, model and serial number of a USB device" }],
]);

/** The words of a command in a rule. */
export const commandWords = remembering((command): readonly string[] =>
  splitWords(command, { escapes: "keep", relaxed: true }),
);

const callOf = remembering((command) => {
  const name = builtinName(command);
  return { name, builtin: BUILTINS.get(name ?? ""), args: commandWords(command).slice(1) };
});

/** Whether the builtin talks to a device or its driver, and so can take any time. */
export function mayWait(command: string, context: BuiltinContext): boolean {
  const { name, args } = callOf(command);
  return name === "kmod" ? hasModuleToLoad(context, args) : name !== "hwdb" && name !== "path_id";
}

/** Whether it would do nothing but tell of that. */
export function isNeedless(command: string, context: BuiltinContext): boolean {
  return callOf(command).name === "kmod" && !mayWait(command, context);
}

/** `command` is a builtin's name with its arguments. Gives a message in place of some of its Failures. */
export function tryBuiltin(command: string, context: BuiltinContext): string | undefined {
  const { builtin, args } = callOf(command);
  if (builtin === undefined)
    return `Unknown builtin '${commandWords(command)[0] ?? ""}'; there are ${[...BUILTINS.keys()].join(", ")}`;
  const outcome = builtin.run(context, args);
  return typeof outcome === "string" ? outcome : undefined;
}

export function runBuiltin(command: string, context: BuiltinContext): void {
  const problem = tryBuiltin(command, context);
  if (problem !== undefined) throw new Failure(problem);
}
