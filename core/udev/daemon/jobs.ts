// What the daemon leaves to its workers, because a device or a driver can make it wait for any time.

import {
  EAGAIN,
  ENODEV,
  ENOENT,
  ENOMEDIUM,
  ENXIO,
  LOCK_EX,
  LOCK_NB,
  LOCK_SH,
  O_NONBLOCK,
  O_RDONLY,
} from "../../../native/libc/abi.ts";
import { makeReadOnly, rereadPartitions } from "../../../native/libc/daemon/devices.ts";
import { tryReadString } from "../../../native/libc/files/quiet-read.ts";
import { type Descriptor, ignoring, lock, open, SystemError } from "../../../native/libc/mod.ts";
import { Device } from "../../device/device.ts";
import { deviceById, entriesOf } from "../../device/lookup.ts";
import { writeKernelFile } from "../../device/write.ts";
import { runBuiltin } from "../builtins/mod.ts";
import { type Naming, nameInterface } from "../link/rename.ts";

/** What a job has to tell besides its result, even if it fails. */
export interface Effects {
  reports: [level: "debug" | "warning", message: string][];
  properties: [name: string, value: string][];
  alternativeNames: string[];
}

export interface JobContext extends Effects {
  /** The descriptor that came with the job, and is closed after it. */
  received: Descriptor | undefined;
  /** The one to go back with the result. */
  returned?: Descriptor;
}

export interface BuiltinCall {
  command: string;
  action: string;
  /** As the kernel announced the device, and as the rules have left it so far. */
  kernel: [string, string][];
  properties: [string, string][];
}

const GONE = [ENOENT, ENODEV, ENXIO, ENOMEDIUM];

const reporters = ({ reports }: Effects) => ({
  note: (message: string) => void reports.push(["debug", message]),
  warn: (message: string) => void reports.push(["warning", message]),
});

function callBuiltin({ command, action, kernel, properties }: BuiltinCall, context: JobContext): void {
  const known = new Map(properties);
  const alternativeNames = new Set<string>();
  runBuiltin(command, {
    ...reporters(context),
    device: Device.announced(new Map(kernel)),
    action,
    isLive: true,
    alternativeNames,
    get: (name) => known.get(name) || undefined,
    properties: () => known,
    set(name, value) {
      known.set(name, value);
      context.properties.push([name, value]);
    },
  });
  context.alternativeNames = [...alternativeNames];
}

/** False if a program that changes the disk holds the lock. */
function lockDisk(node: string, context: JobContext): boolean {
  const file = ignoring(GONE, () => open(node, O_RDONLY | O_NONBLOCK));
  if (file === undefined) return true;
  const isLocked = ignoring([EAGAIN], () => lock(file, LOCK_SH | LOCK_NB) ?? true) ?? false;
  if (isLocked) context.returned = file;
  else file.close();
  return isLocked;
}

function tryRereading(node: string): boolean {
  try {
    using file = open(node, O_RDONLY | O_NONBLOCK);
    lock(file, LOCK_EX | LOCK_NB);
    rereadPartitions(file);
    return true;
  } catch (error) {
    // It is in use, or cannot have partitions.
    if (error instanceof SystemError) return false;
    throw error;
  }
}

/** Has the kernel send events for a device that was written to, and for its partitions. */
function reprobe(id: string): void {
  const device = deviceById(id);
  if (device === undefined) return;
  const { subsystem, devtype, sysname, syspath, node = "" } = device;
  const isDisk = subsystem === "block" && devtype === "disk" && !sysname.startsWith("dm-");
  const wasReread = isDisk && tryRereading(node);
  const partitions = (isDisk ? entriesOf(syspath) : [])
    .map(({ name }) => `${syspath}/${name}`)
    .filter((path) => tryReadString(`${path}/partition`) !== undefined);
  // Then the kernel has sent them by itself.
  if (wasReread && partitions.length > 0) return;
  for (const path of [syspath, ...partitions]) ignoring(GONE, () => writeKernelFile(`${path}/uevent`, "change"));
}

export const JOBS = {
  read: (path: string) => tryReadString(path),
  write: ({ path, text }: { path: string; text: string }) => writeKernelFile(path, text),
  builtin: callBuiltin,
  lock: lockDisk,
  close: (_: null, { received }: JobContext) => received?.close(),
  name: (naming: Naming, context: JobContext) => nameInterface(naming, reporters(context).warn),
  protect(node: string): void {
    using file = open(node, O_RDONLY | O_NONBLOCK);
    makeReadOnly(file);
  },
  reprobe,
};

export type JobName = keyof typeof JOBS;
export type JobInput<Name extends JobName> = Parameters<(typeof JOBS)[Name]>[0];
export type JobResult<Name extends JobName> = ReturnType<(typeof JOBS)[Name]>;

export interface JobRequest {
  number: number;
  name: JobName;
  input: unknown;
}

export interface JobReply extends Effects {
  result?: unknown;
  failure?: { message: string; errno?: number | undefined; isLasting: boolean } | undefined;
}
