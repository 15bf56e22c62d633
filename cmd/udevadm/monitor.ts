import { type DeviceEvent, EventMonitor, type EventSource } from "../../core/device/events.ts";
import { SECOND } from "../../core/time/span.ts";
import { CLOCK_MONOTONIC } from "../../native/libc/abi.ts";
import { STDOUT } from "../../native/libc/mod.ts";
import { catchStopSignals, stopSignal, waitForInput } from "../../native/libc/processes/wait.ts";
import { clockMicroseconds } from "../../native/libc/time.ts";
import { OutputClosed } from "../shared/exit.ts";
import { type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { type JsonMode, jsonOption, printJson } from "../shared/output/json.ts";
import { log } from "../shared/output/log.ts";
import { printLine, stdout } from "../shared/output/stdout.ts";
import { shown, skipsInChroot, versionOption } from "./common.ts";

interface Settings {
  sources: Set<EventSource>;
  /** SUBSYSTEM or SUBSYSTEM/DEVTYPE. */
  subsystems: string[];
  tags: string[];
  showsProperties?: boolean;
  json: JsonMode;
}

/** Scripts wait for these lines to know that the monitor is listening. */
const HEADINGS: readonly [EventSource, string][] = [
  ["udev", "UDEV - the event which udev sends out after rule processing"],
  ["kernel", "KERNEL - the kernel uevent"],
];

export const table: OptionTable<Settings> = {
  name: "udevadm monitor",
  summary: "Print device events as they happen.",
  usage: ["[OPTION...]"],
  groups: [
    {
      title: "Options",
      options: [
        { long: "kernel", short: "k", help: "The kernel's events", apply: (s) => s.sources.add("kernel") },
        { long: "udev", short: "u", help: "Events that udevd has processed", apply: (s) => s.sources.add("udev") },
        {
          long: "property",
          short: "p",
          aliases: ["environment"],
          help: "Print each event's properties",
          apply: (s) => (s.showsProperties = true),
        },
        { short: "e", help: "As --property", hidden: true, apply: (s) => (s.showsProperties = true) },
        {
          long: "subsystem-match",
          short: "s",
          value: "NAME[/TYPE]",
          help: "Only events of this subsystem and device type",
          apply: (s, name) => s.subsystems.push(name),
        },
        {
          long: "tag-match",
          short: "t",
          value: "TAG",
          help: "Only events with this tag, which only udevd's have",
          apply: (s, tag) => s.tags.push(tag),
        },
        { ...jsonOption(), extension: true },
        versionOption,
      ],
    },
  ],
};

function isWanted({ properties }: DeviceEvent, { subsystems, tags }: Settings): boolean {
  const subsystem = properties.get("SUBSYSTEM");
  const names = [subsystem, `${subsystem}/${properties.get("DEVTYPE")}`];
  if (subsystems.length > 0 && !subsystems.some((name) => names.includes(name))) return false;
  return tags.length === 0 || tags.some((tag) => properties.get("TAGS")?.includes(`:${tag}:`));
}

function printEvent({ source, properties }: DeviceEvent, { json, showsProperties }: Settings): void {
  const now = clockMicroseconds(CLOCK_MONOTONIC);
  const [action = "", devpath, subsystem] = ["ACTION", "DEVPATH", "SUBSYSTEM"].map((name) => properties.get(name));
  if (json !== "off") {
    printJson(
      { source, monotonicUSec: now, action, devpath, subsystem, properties: Object.fromEntries(properties) },
      json,
    );
    return;
  }
  const time = `${Math.floor(now / SECOND)}.${String(now % SECOND).padStart(6, "0")}`;
  printLine(shown(`${source.toUpperCase().padEnd(6)}[${time}] ${action.padEnd(8)} ${devpath} (${subsystem})`));
  if (!showsProperties) return;
  for (const [name, value] of properties) printLine(shown(`${name}=${value}`));
  printLine();
}

export function run(args: string[]): number {
  const settings: Settings = { sources: new Set(), subsystems: [], tags: [], json: "off" };
  parseOptions(table, args, settings);
  if (skipsInChroot("monitor")) return 0;
  const headings = HEADINGS.filter(([source]) => settings.sources.size === 0 || settings.sources.has(source));
  using monitor = new EventMonitor(headings.map(([source]) => source));
  catchStopSignals();
  if (settings.json === "off") {
    printLine(`monitor will print the received events for:\n${headings.map(([, line]) => line).join("\n")}\n`);
    stdout.flush();
  }
  log.debug("Listening to device events");
  while (stopSignal() === undefined) {
    if (waitForInput([monitor.file], { output: STDOUT }).includes(STDOUT)) throw new OutputClosed();
    // Once stopped it still shows a good deal of what is queued, but an endless storm cannot keep it running.
    for (const event of monitor.pending().take(10_000)) {
      if (event === "lost") log.warn("Some events were lost: they came faster than they could be printed");
      else if (isWanted(event, settings)) printEvent(event, settings);
      stdout.flush();
    }
  }
  return 0;
}
