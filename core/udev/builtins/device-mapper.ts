// The builtin device_mapper, which only sdbox has: the two things that rules otherwise need dmsetup for. The cookie
// that libdevmapper sends with an event has flags in its upper half, and in its lower the number of a semaphore.

import { Failure } from "../../../native/failure.ts";
import { lowerSemaphore } from "../../../native/libc/daemon/devices.ts";
import { parseInteger } from "../../text/integer.ts";
import type { Builtin, BuiltinContext } from "./context.ts";

/** By bit, as <libdevmapper.h> has them. */
const FLAGS = `DISABLE_DM_RULES DISABLE_SUBSYSTEM_RULES DISABLE_DISK_RULES DISABLE_OTHER_RULES LOW_PRIORITY
  DISABLE_LIBRARY_FALLBACK PRIMARY_SOURCE`
  .split(/\s+/)
  .map((name) => `DM_UDEV_${name}_FLAG`);
const COOKIE_MAGIC = 0x0d4d;

/** An event without a cookie keeps the flags of the last one that had any. */
function setFlags(context: BuiltinContext, cookie: number | undefined): void {
  const saved = new Map(context.device.record.properties);
  for (const [bit, name] of FLAGS.entries()) {
    if (cookie === undefined ? saved.has(name) : (cookie >>> (16 + bit)) & 1) context.set(name, "1");
  }
}

export const serveDeviceMapper: Builtin = (context, [verb, ...rest]) => {
  if ((verb !== "flags" && verb !== "complete") || rest.length > 0) {
    throw new Failure("Expected 'device_mapper flags' or 'device_mapper complete'");
  }
  const cookie = parseInteger(context.get("DM_COOKIE") ?? "");
  const semaphore = (cookie ?? 0) & 0xffff;
  if (verb === "flags") setFlags(context, cookie);
  else if (semaphore === 0) context.note("Nobody waits for this event");
  else if (context.isLive) lowerSemaphore((COOKIE_MAGIC << 16) | semaphore);
  else context.note(`Would wake the program that waits for the cookie ${cookie}`);
};
