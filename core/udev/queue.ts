// udevd keeps /run/udev/queue in existence for as long as it has events to process.

import { F_OK } from "../../native/libc/abi.ts";
import { Inotify } from "../../native/libc/files/inotify.ts";
import { canAccess } from "../../native/libc/mod.ts";
import { IN_DELETE } from "../../native/libc/processes/wait.abi.ts";
import { waitForInput } from "../../native/libc/processes/wait.ts";
import { UDEV_RUN } from "../device/database.ts";
import { MILLISECOND } from "../time/span.ts";
import { isDaemonRunning } from "./control.ts";

export const QUEUE_FILE = `${UDEV_RUN}/queue`;
const RECHECK_MS = 250;

/** A daemon that was killed leaves the file behind. */
export function isQueueIdle(): boolean {
  return !canAccess(QUEUE_FILE, F_OK) || !isDaemonRunning();
}

/** Waits for the queue to empty, or for the file `orFile` to exist. False after `timeout` microseconds. */
export function awaitIdleQueue(timeout: number, orFile?: string): boolean {
  const isOver = (): boolean => (orFile !== undefined && canAccess(orFile, F_OK)) || isQueueIdle();
  if (isOver()) return true;
  const deadline = performance.now() + timeout / MILLISECOND;
  using inotify = new Inotify();
  inotify.watch(UDEV_RUN, IN_DELETE);
  while (!isOver()) {
    const left = deadline - performance.now();
    if (left <= 0) return false;
    waitForInput([inotify], { timeoutMs: Math.min(left, RECHECK_MS) });
    inotify.changes();
  }
  return true;
}
