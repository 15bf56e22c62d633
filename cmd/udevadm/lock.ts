// Locks disks by the convention of systemd.io/BLOCK_DEVICE_LOCKING: flock(2) on the node of the whole disk.

import { deviceNode, deviceOfNode, formatDeviceNumber, wholeDisk } from "../../core/block/device.ts";
import { backingDevices, distinctDevices, fileSystemDevices } from "../../core/block/stack.ts";
import { MILLISECOND } from "../../core/time/span.ts";
import { Failure } from "../../native/failure.ts";
import * as abi from "../../native/libc/abi.ts";
import * as libc from "../../native/libc/mod.ts";
import { spawn } from "../../native/libc/processes/spawn.ts";
import { catchStopSignals, stopSignal, waitForInput } from "../../native/libc/processes/wait.ts";
import { UsageError } from "../shared/exit.ts";
import { type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { log } from "../shared/output/log.ts";
import { printLine } from "../shared/output/stdout.ts";
import { timeoutOption, versionOption } from "./common.ts";

interface Settings {
  devices: libc.DeviceNumber[];
  timeout: number;
  prints?: boolean;
}

const RETRY_MS = 20;

function nodeDevice(path: string): libc.DeviceNumber {
  const device = deviceOfNode(path);
  if (device === undefined) throw new libc.SystemError(abi.ENOTBLK, "lock", path);
  return device;
}

function devicesBehind(path: string): libc.DeviceNumber[] {
  using file = libc.open(path, abi.O_PATH);
  const { type } = libc.fstat(file);
  if (type !== "file" && type !== "directory") return [nodeDevice(path)];
  const devices = fileSystemDevices(file).flatMap(backingDevices);
  if (devices.length === 0) throw new Failure(`Cannot lock the device of ${path}: its file system is not on one`);
  return devices;
}

export const table: OptionTable<Settings> = {
  name: "udevadm lock",
  summary: "Run a command while holding the locks that keep udevd off some disks.",
  usage: ["[OPTION...] COMMAND [ARGUMENT...]", "[OPTION...] --print"],
  groups: [
    {
      title: "Options",
      options: [
        {
          long: "device",
          short: "d",
          value: "NODE",
          help: "Lock this disk, or the disk of this partition",
          apply: (s, path) => s.devices.push(nodeDevice(path)),
        },
        {
          long: "backing",
          short: "b",
          value: "FILE",
          help: "Lock the disk that holds FILE",
          apply: (s, path) => s.devices.push(...devicesBehind(path)),
        },
        timeoutOption("Wait this long for the locks; for ever by default"),
        { long: "print", short: "p", help: "Only list the disks, in locking order", apply: (s) => (s.prints = true) },
        versionOption,
      ],
    },
  ],
  stopsAtOperand: true,
};

function tryLock(file: libc.Descriptor): boolean {
  try {
    libc.lock(file, abi.LOCK_EX | abi.LOCK_NB);
    return true;
  } catch (error) {
    if (libc.hasErrno(error, abi.EAGAIN)) return false;
    throw error;
  }
}

function takeLock(file: libc.Descriptor, deadline: number): void {
  if (tryLock(file)) return;
  if (performance.now() < deadline) log.info(`Waiting for another process to unlock ${file.path}`);
  if (deadline === Number.POSITIVE_INFINITY) libc.lock(file, abi.LOCK_EX);
  while (!tryLock(file)) {
    if (performance.now() >= deadline) throw new Failure(`Cannot lock ${file.path}: another process holds the lock`);
    Bun.sleepSync(RETRY_MS);
  }
}

/** A signal is passed on, so that the locks outlast the command. */
function runCommand(command: readonly string[]): number {
  const child = spawn(command);
  catchStopSignals([abi.SIGTERM, abi.SIGINT, abi.SIGHUP]);
  for (let pause = 1; child.tryWait() === undefined; pause = Math.min(pause * 2, RETRY_MS)) {
    waitForInput([], { timeoutMs: pause });
    const signal = stopSignal();
    if (signal === undefined) continue;
    child.kill(abi.SIGTERM);
    child.wait();
    libc.dieOfSignal(signal);
  }
  const { status, signal } = child.wait();
  if (status === undefined) throw new Failure(`${child.name} was ended by signal ${signal}`);
  return status;
}

export function run(args: string[]): number {
  const settings: Settings = { devices: [], timeout: Number.POSITIVE_INFINITY };
  const command = parseOptions(table, args, settings);
  if (settings.prints ? command.length > 0 : command.length === 0) {
    throw new UsageError("Either a command to run or --print is needed");
  }
  if (settings.devices.length === 0) throw new UsageError("A disk is needed: use --device or --backing");
  // One order for everybody rules out deadlocks.
  const disks = distinctDevices(settings.devices.map(wholeDisk)).sort((a, b) => a.major - b.major || a.minor - b.minor);
  if (settings.prints) {
    for (const disk of disks) printLine(deviceNode(disk));
    return 0;
  }
  const deadline = performance.now() + settings.timeout / MILLISECOND;
  using held = new DisposableStack();
  for (const disk of disks) {
    // Closing a disk that was open for writing is what makes udevd examine it afresh.
    const openDisk = (mode: number) => libc.open(deviceNode(disk), mode | abi.O_NONBLOCK);
    const file = held.use(
      libc.ignoring([abi.EROFS, abi.EACCES], () => openDisk(abi.O_WRONLY)) ?? openDisk(abi.O_RDONLY),
    );
    const { type, node } = libc.fstat(file);
    if (type !== "block" || !libc.isSameDevice(node, disk)) {
      throw new Failure(`Cannot lock ${file.path}: it is not the node of block device ${formatDeviceNumber(disk)}`);
    }
    takeLock(file, deadline);
  }
  return runCommand(command);
}
