import { EACCES, EPERM, EPROTONOSUPPORT } from "../../native/libc/abi.ts";
import { ignoring } from "../../native/libc/mod.ts";
import { waitForInput } from "../../native/libc/processes/wait.ts";
import { MILLISECOND } from "../time/span.ts";
import { EventMonitor } from "./events.ts";

/** Events do not reach every container, and a node or link may come without one. */
const RECHECK_MS = 250;

/** Waits until `holds`, which is asked again after each device event. False after `timeout` microseconds. */
export function awaitDevices(holds: () => boolean, timeout: number): boolean {
  if (holds()) return true;
  if (timeout === 0) return false;
  const deadline = performance.now() + timeout / MILLISECOND;
  using monitor = ignoring([EPERM, EACCES, EPROTONOSUPPORT], () => new EventMonitor(["kernel", "udev"]));
  while (!holds()) {
    const left = deadline - performance.now();
    if (left <= 0) return false;
    waitForInput(monitor === undefined ? [] : [monitor.file], { timeoutMs: Math.min(left, RECHECK_MS) });
    Array.from(monitor?.pending() ?? []);
  }
  return true;
}
