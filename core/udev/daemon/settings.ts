// The settings of udevd. From the weakest: udev.conf(5), the command line, and udev.* of the kernel's.

import { tryReadString } from "../../../native/libc/files/quiet-read.ts";
import { readDaemonConfig } from "../../daemon/config.ts";
import { kernelOptions } from "../../system/kernel-cmdline.ts";
import { parseBoolean } from "../../text/boolean.ts";
import { parseInteger } from "../../text/integer.ts";
import { parseLogLevel } from "../../text/log-level.ts";
import { parseSignal } from "../../text/signal.ts";
import { MILLISECOND, parseTimeSpan } from "../../time/span.ts";
import { NAME_RESOLUTIONS, type NameResolution } from "../rules/values.ts";

export interface Settings {
  logLevel?: number;
  /** 0 stands for a number that suits the machine. */
  childrenMax: number;
  execDelayMs: number;
  eventTimeoutMs: number;
  timeoutSignal: number;
  names: NameResolution;
  makesDisksReadOnly: boolean;
}

export const DEFAULTS: Readonly<Settings> = {
  childrenMax: 0,
  execDelayMs: 0,
  eventTimeoutMs: 180_000,
  timeoutSignal: 9,
  names: "early",
  makesDisksReadOnly: false,
};

export interface Field {
  expected: string;
  /** Undefined if `text` is no value. */
  read(text: string): Partial<Settings> | undefined;
}

function field<Name extends keyof Settings>(
  name: Name,
  { expected, parse }: { expected: string; parse(text: string): Settings[Name] | undefined },
): Field {
  return {
    expected,
    read(text) {
      const value = parse(text);
      return value === undefined ? undefined : { [name]: value };
    },
  };
}

const TIME = {
  expected: "a time such as 30s",
  parse(text: string) {
    const span = parseTimeSpan(text);
    return span === undefined ? undefined : span / MILLISECOND;
  },
};

/** By their names on the kernel command line, after "udev.". */
export const FIELDS = {
  log_level: field("logLevel", { expected: "a level such as info or 7", parse: parseLogLevel }),
  children_max: field("childrenMax", { expected: "a number", parse: parseInteger }),
  exec_delay: field("execDelayMs", TIME),
  event_timeout: field("eventTimeoutMs", TIME),
  timeout_signal: field("timeoutSignal", { expected: "a signal such as SIGABRT", parse: parseSignal }),
  resolve_names: field("names", {
    expected: NAME_RESOLUTIONS.join(", "),
    parse: (text) => NAME_RESOLUTIONS.find((name) => name === text),
  }),
  blockdev_read_only: field("makesDisksReadOnly", { expected: "yes or no", parse: parseBoolean }),
};

const { log_level, blockdev_read_only, resolve_names, ...SHARED } = FIELDS;
const IN_FILE = new Map(Object.entries({ ...SHARED, resolve_names, udev_log: log_level }));
const IN_KERNEL = new Map(Object.entries({ ...SHARED, blockdev_read_only, log_level, log_priority: log_level }));

interface Assignment {
  key: string;
  value: string;
  origin: string;
}

type Warn = (message: string) => void;

function readAll(
  assignments: readonly Assignment[],
  fields: ReadonlyMap<string, Field>,
  warn: Warn,
): Partial<Settings> {
  const settings: Partial<Settings> = {};
  for (const { key, value, origin } of assignments) {
    const known = fields.get(key);
    const read = known?.read(value);
    if (known === undefined) warn(`${origin}: ${key} is no setting of udevd, and is ignored`);
    else if (read === undefined) warn(`${origin}: ${key}=${value} is ignored: expected ${known.expected}`);
    Object.assign(settings, read);
  }
  return settings;
}

export function settingsFromFiles(warn: Warn): Partial<Settings> {
  const { sections, faults } = readDaemonConfig("udev/udev.conf", { startsIn: "" });
  for (const fault of faults) warn(fault);
  // Older releases read the file as a shell would, and shipped it with udev_log="info".
  const assignments = (sections.get("") ?? []).map((line) => ({
    ...line,
    value: line.value.replace(/^(["'])(.*)\1$/, "$2"),
  }));
  return readAll(assignments, IN_FILE, warn);
}

export function settingsFromKernel(warn: Warn): Partial<Settings> {
  const options = kernelOptions().filter(({ key }) => key.startsWith("udev."));
  const assignments = options.map(({ key, value }) => ({
    key: key.slice("udev.".length).replaceAll("-", "_"),
    value: value ?? (key === "udev.blockdev-read-only" ? "yes" : ""),
    origin: "The kernel command line",
  }));
  return readAll(assignments, IN_KERNEL, warn);
}

/** Enough to keep the processors busy while programs wait for disks, but no more than memory has room for. */
export function suitableChildrenMax(): number {
  const kibibytes = Number(/^MemTotal: *(\d+)/.exec(tryReadString("/proc/meminfo") ?? "")?.[1] ?? 0);
  return Math.min(2 * navigator.hardwareConcurrency + 16, Math.max(Math.floor(kibibytes / 1024 / 128), 10));
}
