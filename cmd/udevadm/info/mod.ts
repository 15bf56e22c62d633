import { Device } from "../../../core/device/device.ts";
import { DeviceFilter } from "../../../core/device/filter.ts";
import { scanDevices } from "../../../core/device/scan.ts";
import { Failure } from "../../../native/failure.ts";
import { ETIMEDOUT } from "../../../native/libc/abi.ts";
import { SystemError, stat } from "../../../native/libc/mod.ts";
import { UsageError } from "../../shared/exit.ts";
import { parseOptions } from "../../shared/options/mod.ts";
import { log } from "../../shared/output/log.ts";
import { printLine } from "../../shared/output/stdout.ts";
import { isDumbTerminal } from "../../shared/output/terminal.ts";
import { findDevice } from "../device-names.ts";
import { type InfoSettings, table } from "./options.ts";
import { printQuery } from "./query.ts";
import { printRecord } from "./record.ts";

export { table };

function printDeviceId({ file = "", devices, exports, prefix = "INFO_" }: InfoSettings): void {
  if (devices.length > 0) throw new UsageError("Option --device-id-of-file cannot be combined with a device");
  const { major, minor } = stat(file).device;
  printLine(exports ? `${prefix}MAJOR=${major}\n${prefix}MINOR=${minor}` : `${major}:${minor}`);
}

async function whenProcessed(find: () => Device, timeout: number): Promise<Device> {
  const { syspath } = find();
  const { awaitDevices } = await import("../../../core/device/await.ts");
  if (awaitDevices(() => new Device(syspath).isProcessed, timeout)) return find();
  throw new SystemError(ETIMEDOUT, "wait for udevd to initialize", syspath);
}

async function show(find: () => Device, settings: InfoSettings): Promise<void> {
  const device = settings.wait ? await whenProcessed(find, settings.wait) : find();
  if (settings.action === "walk") (await import("./walk.ts")).printAttributeWalk(device, settings.json);
  else if (settings.action === "tree") (await import("./tree.ts")).printTree(device);
  else printQuery(device, settings);
}

/** A device that fails does not keep the others from being shown. */
async function showEach(settings: InfoSettings): Promise<number> {
  const { devices, action, exports, valuesOnly } = settings;
  if (devices.length === 0) throw new UsageError("A device is needed: a node, a path in /sys, a unit or a device ID");
  if (devices.length > 1 && action !== "query") throw new UsageError("Options -a and -t take only one device");
  if (exports && valuesOnly) throw new UsageError("Option --value cannot be combined with --export or --export-prefix");
  let status = 0;
  for (const find of devices) {
    try {
      await show(find, settings);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      log.error(error.message);
      status = 1;
    }
  }
  return status;
}

export async function run(args: string[]): Promise<number> {
  const settings: InfoSettings = {
    action: "query",
    query: "all",
    devices: [],
    json: "off",
    filter: new DeviceFilter(),
  };
  for (const name of parseOptions(table, args, settings)) settings.devices.push(() => findDevice(name));
  const { action, devices, filter, json, noPager } = settings;
  const isLong = action === "export-db" || action === "tree" || action === "walk";
  if (isLong && !noPager && !isDumbTerminal()) (await import("../../shared/output/pager.ts")).startPager();

  if (action === "cleanup-db") (await import("../../../core/udev/cleanup.ts")).cleanUpDatabase();
  else if (action === "device-id") printDeviceId(settings);
  else if (action === "export-db") for (const device of scanDevices(filter)) printRecord(device, json);
  else if (action === "tree" && devices.length === 0) (await import("./tree.ts")).printTree();
  else return showEach(settings);
  return 0;
}
