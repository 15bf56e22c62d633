// Every message passes through here: filters, forwarding, the level and rate limits, trusted fields, then storage.

import { CLOCK_MONOTONIC, CLOCK_REALTIME } from "../../native/libc/abi.ts";
import { groupId, kernelIdentity, userId } from "../../native/libc/mod.ts";
import { clockMicroseconds } from "../../native/libc/time.ts";
import type { EventLoop, Timer } from "../daemon/loop.ts";
import { writeDecimal } from "../journal/render/numbers.ts";
import { Fields } from "../journal/write/fields.ts";
import { NewStamp } from "../journal/write/stamp.ts";
import { type Client, Clients } from "./client/clients.ts";
import { passes } from "./client/filter.ts";
import { type Rate, RateLimiter, type Suppression, scaledBurst } from "./client/rate-limit.ts";
import { type Config, DEFAULT_RATE } from "./config.ts";
import { Forwarder } from "./forward.ts";
import { assignments, INFO, LEVEL_MASK, type Message, NO_FIELDS } from "./message.ts";
import { type Log, MESSAGE_IDS, type Note } from "./notes.ts";
import type { State } from "./store/state.ts";
import { Storage } from "./store/storage.ts";

const SOURCE_TIME = Buffer.from("_SOURCE_REALTIME_TIMESTAMP=");
const DRIVER = { SYSLOG_FACILITY: 3, SYSLOG_IDENTIFIER: "systemd-journald", _TRANSPORT: "driver", PRIORITY: INFO };

export interface Instance {
  loop: EventLoop;
  config: Config;
  state: State;
  log: Log;
  namespace: string | undefined;
  machineId: string;
  bootId: string;
  isInInitrd: boolean;
}

function addNumber(fields: Fields, prefix: Buffer, value: number): void {
  const { sink } = fields;
  const from = sink.length;
  sink.copy(prefix);
  writeDecimal(sink, value);
  fields.mark(from, sink.length);
}

export class Dispatcher {
  readonly clients = new Clients();
  readonly storage: Storage;
  /** The clocks at the last `tick`. */
  realtime = 0;
  monotonic = 0;
  readonly #stamp = new NewStamp();
  readonly #forwarder: Forwarder;
  readonly #limiter = new RateLimiter((suppression) => this.#reportSuppressed(suppression));
  readonly #rate: Rate = { ...DEFAULT_RATE };
  readonly #groups = [NO_FIELDS, NO_FIELDS, NO_FIELDS, NO_FIELDS];
  readonly #notes: Note[] = [];
  #machine = NO_FIELDS;
  #settling: { timer: Timer; at: number } | undefined;

  constructor(readonly instance: Instance) {
    const note = (entry: Note): void => this.note(entry);
    this.storage = new Storage({ ...instance, note });
    this.#forwarder = new Forwarder({ ...instance, note, syslogSocket: `${instance.state.directory}/syslog` });
    this.#stamp.setBootId(instance.bootId);
    this.describeMachine();
  }

  /** Again whenever the host name changes. */
  describeMachine(): void {
    const { bootId, machineId, namespace, isInInitrd } = this.instance;
    const { hostname } = kernelIdentity();
    const facts = {
      _BOOT_ID: bootId,
      _MACHINE_ID: machineId,
      _HOSTNAME: hostname === "" || hostname === "(none)" ? "localhost" : hostname,
      _NAMESPACE: namespace,
      _RUNTIME_SCOPE: isInInitrd ? "initrd" : "system",
    };
    this.#machine = Fields.of(...assignments(facts));
  }

  /** Reads the clocks, for the messages that have just been received. */
  tick(): void {
    this.realtime = clockMicroseconds(CLOCK_REALTIME);
    this.monotonic = clockMicroseconds(CLOCK_MONOTONIC);
    this.#stamp.setRealtime(this.realtime);
    this.#stamp.setMonotonic(this.monotonic);
  }

  /** The kernel is no `client`. `sentAt` is on the wall clock, or 0. */
  dispatch(message: Message, client: Client | undefined, sentAt: number): void {
    const { config } = this.instance;
    const level = message.priority & LEVEL_MASK;
    if (message.text.isPresent) {
      if ((client?.filter !== undefined || config.filters.size > 0) && !this.#isWanted(message, client)) return;
      if (client !== undefined && (this.#forwarder.targets | message.forwardTo) !== 0) {
        this.#forwarder.forward(message, client, this.#stamp);
      }
    }
    if (level > config.MaxLevelStore || config.Storage === "none") return;
    if (client !== undefined) {
      if (level > (client.settings?.maxLevel ?? level) || !this.#isWithinRate(message, client)) return;
      if (message.objectPid !== 0 && client.uid === 0) this.#describeObject(message.own, message.objectPid);
    }
    if (sentAt !== 0) addNumber(message.own, SOURCE_TIME, sentAt);
    const groups = this.#groups;
    groups[0] = message.shared;
    groups[1] = message.own;
    groups[2] = client?.fields ?? NO_FIELDS;
    groups[3] = this.#machine;
    this.storage.write(client?.uid ?? 0, level, this.#stamp, groups);
    groups[1] = NO_FIELDS;
  }

  /** Queues an entry of the daemon's own; it may be in the middle of writing another. */
  note(note: Note): void {
    if (this.#notes.push(note) === 1) this.instance.loop.after(0, () => this.writeNotes());
  }

  writeNotes(): void {
    const { config } = this.instance;
    for (const note of this.#notes.splice(0)) {
      const level = Number(note.PRIORITY ?? INFO);
      if (config.Storage === "none") continue;
      this.tick();
      const self = this.clients.find({ pid: process.pid, uid: userId(), gid: groupId() }, this.monotonic);
      const fields = Fields.of(...assignments({ ...DRIVER, ...note }));
      this.storage.write(0, level, this.#stamp, [fields, self.fields, this.#machine]);
    }
  }

  /** Reports what the rate limits have dropped, without waiting for their intervals to end. */
  settleRates(): void {
    this.#limiter.settle(Number.POSITIVE_INFINITY);
  }

  #describeObject(fields: Fields, pid: number): void {
    for (const field of this.clients.objectFields(pid, this.monotonic)) fields.addText(field);
  }

  #isWanted(message: Message, client: Client | undefined): boolean {
    const text = message.text.contents();
    if (client?.filter !== undefined && !passes(client.filter, text)) return false;
    const own = this.instance.config.filters.get(senderName(message, client));
    return own === undefined || passes(own, text);
  }

  /** A client in no unit is limited, by its user and name, only if the configuration sets a limit. */
  #isWithinRate(message: Message, client: Client): boolean {
    const { RateLimitIntervalSec, RateLimitBurst } = this.instance.config;
    if (client.unit === undefined && RateLimitIntervalSec === undefined && RateLimitBurst === undefined) return true;
    const rate = this.#rate;
    rate.interval = client.settings?.rateInterval ?? RateLimitIntervalSec ?? DEFAULT_RATE.interval;
    const burst = client.settings?.rateBurst ?? RateLimitBurst ?? DEFAULT_RATE.burst;
    if (rate.interval === 0 || burst === 0) return true;
    rate.burst = scaledBurst(burst, this.storage.room);
    const group = client.unit ?? `${senderName(message, client).slice(0, 255)} of user ${client.uid}`;
    if (this.#limiter.allows(group, message.priority & LEVEL_MASK, rate, this.monotonic, client.pid)) return true;
    if (this.#settling === undefined || this.monotonic + rate.interval < this.#settling.at) this.#settle();
    return false;
  }

  #settle(): void {
    const now = clockMicroseconds(CLOCK_MONOTONIC);
    const at = this.#limiter.settle(now);
    this.#settling?.timer.cancel();
    this.#settling = Number.isFinite(at)
      ? { at, timer: this.instance.loop.after((at - now) / 1000, () => this.#settle()) }
      : undefined;
  }

  #reportSuppressed({ group, dropped, pid }: Suppression): void {
    const about = this.clients.objectFields(pid, this.monotonic).map((field) => field.split(/=(.*)/s));
    const MESSAGE = `Suppressed ${dropped} messages from ${group}`;
    this.note({ MESSAGE_ID: MESSAGE_IDS.suppressed, MESSAGE, N_DROPPED: dropped, ...Object.fromEntries(about) });
  }
}

/** As journalctl shows it. */
function senderName({ identifier }: Message, client: Client | undefined): string {
  return identifier.isPresent ? identifier.toString() : String(client?.facts.COMM ?? "kernel");
}
