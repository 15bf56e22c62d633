import { findDevice, parseDeviceTag } from "../../core/block/lookup.ts";
import { awaitDevices } from "../../core/device/await.ts";
import type { Device } from "../../core/device/device.ts";
import { deviceByPath } from "../../core/device/lookup.ts";
import { simplifyPath } from "../../core/fs/path.ts";
import { formatTimeSpan } from "../../core/time/span.ts";
import { isDaemonRunning } from "../../core/udev/control.ts";
import { isQueueIdle } from "../../core/udev/queue.ts";
import { Failure } from "../../native/failure.ts";
import { UsageError } from "../shared/exit.ts";
import { booleanValue, type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { timeoutOption, versionOption } from "./common.ts";

interface Settings {
  timeout: number;
  initialized: boolean;
  removed?: boolean;
  settle?: boolean;
}

export const table: OptionTable<Settings> = {
  name: "udevadm wait",
  summary: "Wait for devices: paths in /dev or /sys, or UUID=, LABEL=, PARTUUID= or PARTLABEL=.",
  usage: ["[OPTION...] DEVICE..."],
  groups: [
    {
      title: "Options",
      options: [
        timeoutOption("Fail after this long; never by default"),
        {
          long: "initialized",
          value: "BOOL",
          help: "Whether udevd, if it runs, must have processed them; yes by default",
          apply: (s, value) => (s.initialized = booleanValue(value)),
        },
        { long: "removed", help: "Wait for them to be gone", apply: (s) => (s.removed = true) },
        { long: "settle", help: "Also wait for udevd to be idle", apply: (s) => (s.settle = true) },
        versionOption,
      ],
    },
  ],
};

function checkedName(name: string): string {
  if (!name.startsWith("/") && parseDeviceTag(name) !== undefined) return name;
  const path = simplifyPath(name);
  if (/^\/(dev|sys)\//.test(path) && !path.split("/").includes("..")) return path;
  throw new UsageError(
    `Cannot wait for '${name}': expected a path in /dev or /sys, or UUID=, LABEL=, PARTUUID= or PARTLABEL=`,
  );
}

/** A link in /dev/disk is taken at its word: whoever waits for one is about to open it. */
function locate(name: string): Device | undefined {
  const path = name.startsWith("/") ? name : findDevice(name);
  return path === undefined ? undefined : deviceByPath(path);
}

/** What is still being waited for, if anything. */
function obstacle(name: string, { initialized, removed }: Settings): string | undefined {
  const device = locate(name);
  if (removed) return device && `${name} is still there`;
  if (device === undefined) {
    const needsDaemon = name.startsWith("/dev/disk/") && !isDaemonRunning();
    return `${name} has not appeared${needsDaemon ? " (udevd, which makes such links, is not running)" : ""}`;
  }
  return initialized && !device.isProcessed && isDaemonRunning() ? `udevd has not initialized ${name}` : undefined;
}

export function run(args: string[]): number {
  const settings: Settings = { timeout: Number.POSITIVE_INFINITY, initialized: true };
  const names = parseOptions(table, args, settings).map(checkedName);
  if (names.length === 0) throw new UsageError("A device to wait for is needed");
  let obstacles: string[] = [];
  const isReady = (): boolean => {
    obstacles = names.flatMap((name) => obstacle(name, settings) ?? []);
    if (settings.settle && !isQueueIdle()) obstacles.push("udevd still has events to process");
    return obstacles.length === 0;
  };
  if (awaitDevices(isReady, settings.timeout)) return 0;
  throw new Failure(`Timed out after ${formatTimeSpan(settings.timeout)}: ${obstacles.join("; ")}`);
}
