// Where events come from: the kernel, and after an overflow a walk through sysfs.

import { CLOCK_MONOTONIC } from "../../../native/libc/abi.ts";
import { clockMicroseconds } from "../../../native/libc/time.ts";
import { Device } from "../../device/device.ts";
import { DeviceFilter } from "../../device/filter.ts";
import { scanDevices } from "../../device/scan.ts";
import type { Identity } from "./order.ts";

export interface Arrival extends Identity {
  properties: ReadonlyMap<string, string>;
  /** In microseconds of CLOCK_MONOTONIC. */
  receivedAt: number;
  /** Since when, on the clock of performance.now(), another program has held the disk's lock. */
  lockedSince: number | undefined;
}

export function arrivalOf(properties: ReadonlyMap<string, string>): Arrival {
  const { devpath, id = "", node } = Device.announced(properties);
  const former = properties.get("DEVPATH_OLD");
  return {
    paths: former === undefined ? [devpath] : [devpath, former],
    names: node === undefined ? [id] : [id, node],
    properties,
    receivedAt: clockMicroseconds(CLOCK_MONOTONIC),
    lockedSince: undefined,
  };
}

/** An event for each device, in place of any that was lost: "change" if the database knows it, and else "add". */
export function* replacementEvents(sequenceNumber: string): Generator<Map<string, string>> {
  for (const device of scanDevices(new DeviceFilter())) {
    const { devpath, subsystem, isInitialized } = device;
    if (subsystem === undefined) continue;
    const head = { ACTION: isInitialized ? "change" : "add", DEVPATH: devpath, SUBSYSTEM: subsystem, SYNTH_UUID: "0" };
    yield new Map([...Object.entries(head), ...device.kernelProperties(), ["SEQNUM", sequenceNumber]]);
  }
}
