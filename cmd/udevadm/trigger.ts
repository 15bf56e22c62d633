import type { Device } from "../../core/device/device.ts";
import { EventMonitor } from "../../core/device/events.ts";
import { DeviceFilter } from "../../core/device/filter.ts";
import { prioritize } from "../../core/device/order.ts";
import { type Scope, scanDevices } from "../../core/device/scan.ts";
import { formatUuid } from "../../core/text/id128.ts";
import { SECOND } from "../../core/time/span.ts";
import { isDaemonRunning, sendRequests } from "../../core/udev/control.ts";
import { isQueueIdle } from "../../core/udev/queue.ts";
import { ENODEV, ENOENT, EROFS, O_NOFOLLOW, O_WRONLY } from "../../native/libc/abi.ts";
import { open, randomBytes, SystemError, writeAll } from "../../native/libc/mod.ts";
import { waitForInput } from "../../native/libc/processes/wait.ts";
import { choiceValue, type Option, type OptionTable, parseOptions, timeSpanValue } from "../shared/options/mod.ts";
import { log } from "../shared/output/log.ts";
import { printLine, stdout } from "../shared/output/stdout.ts";
import { actionOption, shown, skipsInChroot, versionOption } from "./common.ts";
import { filterOptions, findDevice } from "./device-names.ts";

interface Settings {
  action: string;
  scope: Scope;
  filter: DeviceFilter;
  prioritized: string[];
  verbose?: boolean;
  quiet?: boolean;
  dryRun?: boolean;
  settle?: boolean;
  uuid?: boolean;
  daemonTimeout?: number;
}

const SCOPES = ["devices", "subsystems", "all"] as const;
const FILTER_LETTERS: Readonly<Record<string, string>> = {
  "subsystem-match": "s",
  "subsystem-nomatch": "S",
  "attr-match": "a",
  "attr-nomatch": "A",
  "property-match": "p",
  "tag-match": "g",
  "sysname-match": "y",
  "parent-match": "b",
};
const SILENCE_MS = 2000;

const options: Option<Settings>[] = [
  actionOption("c", "The event's action, 'change' by default"),
  {
    long: "type",
    short: "t",
    value: "TYPE",
    choices: SCOPES,
    help: "devices (the default), subsystems (buses, drivers and modules) or all",
    apply: (s, type) => (s.scope = choiceValue(type, SCOPES)),
  },
  {
    long: "prioritized-subsystem",
    value: "NAME,...",
    help: "Take these subsystems' devices and their parents first",
    apply: (s, names) => s.prioritized.push(...names.split(",")),
  },
  { long: "verbose", short: "v", help: "List the devices", apply: (s) => (s.verbose = true) },
  { long: "quiet", short: "q", help: "Do not report devices that fail", apply: (s) => (s.quiet = true) },
  { long: "dry-run", short: "n", help: "Trigger nothing", apply: (s) => (s.dryRun = true) },
  { long: "settle", short: "w", help: "Wait for udevd to process these events", apply: (s) => (s.settle = true) },
  { long: "uuid", help: "Give each event a UUID, and print it", apply: (s) => (s.uuid = true) },
  {
    long: "wait-daemon",
    value: "TIME",
    optional: true,
    help: "First wait for udevd to answer, 5s by default",
    apply: (s, time) => (s.daemonTimeout = time === undefined ? 5 * SECOND : timeSpanValue(time)),
  },
  versionOption,
];

export const table: OptionTable<Settings> = {
  name: "udevadm trigger",
  summary: "Make the kernel repeat events: for all devices, or for the given ones and those below them.",
  usage: ["[OPTION...] [DEVICE...]"],
  groups: [
    { title: "Options", options },
    {
      title: "Devices",
      options: filterOptions("anyProperty").map((option) => ({ ...option, short: FILTER_LETTERS[option.long ?? ""] })),
    },
  ],
};

function randomUuid(): string {
  const bytes = randomBytes(16);
  bytes.writeUInt8((bytes.readUInt8(6) & 0x0f) | 0x40, 6);
  bytes.writeUInt8((bytes.readUInt8(8) & 0x3f) | 0x80, 8);
  return formatUuid(bytes.toString("hex"));
}

/** Adds the UUID of each event to `sent`. Returns the exit status. */
function triggerAll(devices: readonly Device[], settings: Settings, sent: Set<string>): number {
  let status = 0;
  for (const { syspath } of devices) {
    if (settings.verbose) printLine(shown(syspath));
    if (settings.dryRun) continue;
    const uuid = settings.uuid || settings.settle ? randomUuid() : undefined;
    try {
      using file = open(`${syspath}/uevent`, O_WRONLY | O_NOFOLLOW);
      writeAll(file, uuid === undefined ? `${settings.action}\n` : `${settings.action} ${uuid}\n`);
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      const { errno, message } = error;
      (settings.quiet || errno === ENOENT ? log.debug : errno === ENODEV ? log.warn : log.error)(message);
      // Every other device would fail the same way.
      if (errno === EROFS) return 1;
      if (errno !== ENOENT && errno !== ENODEV) status = 1;
      continue;
    }
    if (uuid !== undefined) sent.add(uuid);
    if (settings.uuid) printLine(uuid);
  }
  return status;
}

/** Some events never come back: the kernel suppresses them, or udevd ends. An idle udevd ends the wait for those. */
async function awaitEvents(monitor: EventMonitor, pending: Set<string>, { verbose, uuid }: Settings): Promise<void> {
  for (let isIdle = false; ; ) {
    for (const event of monitor.pending()) {
      if (event === "lost") continue;
      const id = event.properties.get("SYNTH_UUID") ?? "";
      if (!pending.delete(id)) continue;
      if (verbose) printLine(`settle /sys${shown(event.properties.get("DEVPATH") ?? "")}`);
      if (uuid) printLine(`settle ${id}`);
    }
    if (pending.size === 0 || isIdle) break;
    stdout.flush();
    if (waitForInput([monitor.file], { timeoutMs: SILENCE_MS }).length > 0) continue;
    if (isDaemonRunning()) await sendRequests([{ kind: "ping" }], Number.POSITIVE_INFINITY);
    isIdle = isQueueIdle();
  }
  if (pending.size > 0) log.warn(`udevd has nothing left to do, but did not announce ${pending.size} of the events`);
}

export async function run(args: string[]): Promise<number> {
  const settings: Settings = { action: "change", scope: "devices", filter: new DeviceFilter(), prioritized: [] };
  const names = parseOptions(table, args, settings);
  if (skipsInChroot("trigger")) return 0;
  if (settings.daemonTimeout !== undefined) await sendRequests([{ kind: "ping" }], settings.daemonTimeout);
  settings.filter.parents.push(...names.map((name) => findDevice(name).syspath));
  using monitor = settings.settle && isDaemonRunning() ? new EventMonitor(["udev"]) : undefined;
  const sent = new Set<string>();
  const devices = prioritize(scanDevices(settings.filter, settings.scope), settings.prioritized);
  const status = triggerAll(devices, settings, sent);
  if (monitor !== undefined && status === 0) await awaitEvents(monitor, sent, settings);
  return status;
}
