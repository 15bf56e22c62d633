// Where events come from: the kernel, and after an overflow a walk through sysfs.

import { CLOCK_MONOTONIC } from "../../../native/libc/abi.ts";
import { clockMicroseconds } from "../../../native/libc/time.ts";
import { Device } from "../../device/device.ts";
import type { EventMonitor } from "../../device/events.ts";
import { DeviceFilter } from "../../device/filter.ts";
import { scanDevices } from "../../device/scan.ts";
import type { Identity } from "./order.ts";

const USUAL_READ = 64;
/** For a socket in which the kernel keeps only a few hundred. */
const CRAMPED_READ = 1024;

export interface Arrival extends Identity {
  properties: ReadonlyMap<string, string>;
  /** In microseconds of CLOCK_MONOTONIC. */
  receivedAt: number;
  /** Since when, on the clock of performance.now(), another program has held the disk's lock. */
  lockedSince: number | undefined;
}

function arrivalOf(properties: ReadonlyMap<string, string>): Arrival {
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
function* replacementEvents(sequenceNumber: string): Generator<Map<string, string>> {
  for (const device of scanDevices(new DeviceFilter())) {
    const { devpath, subsystem, isInitialized } = device;
    if (subsystem === undefined) continue;
    const head = { ACTION: isInitialized ? "change" : "add", DEVPATH: devpath, SUBSYSTEM: subsystem, SYNTH_UUID: "0" };
    yield new Map([...Object.entries(head), ...device.kernelProperties(), ["SEQNUM", sequenceNumber]]);
  }
}

/** The events that have been read and are not yet put in order. To read many at a time is quicker. */
export class Intake {
  readonly #arrived: Arrival[] = [];
  #sequenceNumber = "1";
  /** The kernel may have more. */
  hasNews = false;
  hasLostEvents = false;

  constructor(
    private readonly monitor: EventMonitor,
    private readonly listener: { onNews(): void; warn(message: string): void },
  ) {}

  get isEmpty(): boolean {
    return this.#arrived.length === 0 && !this.hasNews;
  }

  read(most: number): void {
    for (let count = 0; count < most; count++) {
      const event = this.monitor.take();
      this.hasNews = event !== undefined;
      if (event === undefined) return;
      this.listener.onNews();
      if (event === "lost") {
        if (!this.hasLostEvents)
          this.listener.warn("The kernel has dropped events; all devices will be examined again");
        this.hasLostEvents = true;
      } else if (event.source === "kernel") {
        this.#sequenceNumber = event.properties.get("SEQNUM") ?? this.#sequenceNumber;
        this.#arrived.push(arrivalOf(event.properties));
      }
    }
  }

  take(): Arrival | undefined {
    if (this.#arrived.length === 0) this.read(USUAL_READ);
    return this.#arrived.shift();
  }

  /** While events are being taken, more can stay with the kernel, unless it has little room. */
  keepUp({ isTaking }: { isTaking: boolean }): void {
    if (!this.hasNews) return;
    if (!this.monitor.isRoomy) this.read(CRAMPED_READ);
    else if (!isTaking) this.read(USUAL_READ);
  }

  replaceLostEvents(): void {
    for (const properties of replacementEvents(this.#sequenceNumber)) this.#arrived.push(arrivalOf(properties));
  }
}
