// An event as the rules see and change it. Nothing here reaches the system.

import { CLOCK_MONOTONIC } from "../../../native/libc/abi.ts";
import { clockMicroseconds } from "../../../native/libc/time.ts";
import { type DeviceRecord, emptyRecord, setListProperties } from "../../device/database.ts";
import type { Device } from "../../device/device.ts";
import { parseInteger } from "../../text/integer.ts";
import { LOG_LEVELS } from "../../text/log-level.ts";
import type { BuiltinContext } from "../builtins/context.ts";
import { parseMode } from "../rules/values.ts";

export interface QueuedCommand {
  type: "program" | "builtin";
  command: string;
}

export interface EventOptions {
  action: string;
  /** Hears of what the rules do ("debug") and of their faults ("warning"). */
  report(level: "debug" | "warning", message: string): void;
  /** Whether each rule that applies is reported. */
  isTraced: boolean;
  /** TAG== also fits the tags of earlier events, as it does in 257's `udevadm test`. */
  seesEarlierTags?: boolean;
  /** When the event came, in microseconds of CLOCK_MONOTONIC. */
  receivedAt?: number;
  /** What rules see where the device has no such property. */
  fallbacks?: ReadonlyMap<string, string>;
}

const DEBUG = LOG_LEVELS.indexOf("debug");

/** These are spelled out from the links and tags when they are asked for. */
export const isListProperty = (name: string): boolean =>
  name === "DEVLINKS" || name === "TAGS" || name === "CURRENT_TAGS";

export class RuleEvent implements BuiltinContext {
  readonly #properties: Map<string, string>;
  /** Those that go into the database. */
  readonly #stored = new Map<string, string>();
  readonly action: string;
  /** The links and tags that the device is to have. */
  readonly record: DeviceRecord = emptyRecord();
  /** The keys that were assigned with ":=". */
  readonly finalKeys = new Set<string>();
  /** Whether each builtin that runs only once has succeeded. */
  readonly builtinOutcomes = new Map<string, boolean>();
  securityLabels: { module: string; label: string }[] = [];
  readonly alternativeNames = new Set<string>();
  commands: QueuedCommand[] = [];
  /** "PATH:LINE" of the rule at work. */
  origin: string | undefined;
  /** The device on which the latest KERNELS, SUBSYSTEMS, DRIVERS, ATTRS and TAGS keys held. */
  matchedParent: Device | undefined;
  programResult: string | undefined;
  escaping: string | undefined;
  name: string | undefined;
  owner: number | undefined;
  group: number | undefined;
  mode: number | undefined;
  /** Set by OPTIONS="log_level=". */
  logLevel: number | undefined;
  isWatched = false;
  /** Its entry outlasts `udevadm info --cleanup-db`. */
  isPersistent = false;

  constructor(
    public device: Device,
    readonly options: EventOptions,
  ) {
    const { action } = options;
    this.action = action;
    device.kernelProperties();
    this.#properties = new Map(device.knownProperties).set("ACTION", action);
    if (device.subsystem !== undefined) this.#properties.set("SUBSYSTEM", device.subsystem);
    if (options.receivedAt !== undefined) this.#properties.set("USEC_INITIALIZED", String(options.receivedAt));
    // Tags last as long as the device; the rest is worked out anew, except when there is nothing left to examine.
    const { record } = device;
    if (record.tags.size > 0) this.record.tags = new Set(record.tags);
    if (action !== "remove") return;
    Object.assign(this.record, { ...record, links: new Set(record.links), tags: this.record.tags });
    this.record.currentTags = new Set(record.currentTags);
    for (const [name, value] of record.properties) this.set(name, value);
  }

  properties(): ReadonlyMap<string, string> {
    const { links, tags, currentTags } = this.record;
    if (links.size === 0) this.#properties.delete("DEVLINKS");
    if (tags.size === 0) this.#properties.delete("TAGS");
    if (currentTags.size === 0) this.#properties.delete("CURRENT_TAGS");
    setListProperties(this.#properties, this.record);
    return this.#properties;
  }

  /** What a program gets. */
  environment(): Record<string, string> {
    const variables: Record<string, string> = { UDEV_DATABASE_VERSION: "1" };
    for (const [name, value] of this.properties()) if (name[0] !== ".") variables[name] = value;
    return variables;
  }

  /** In 257 the lists take their place among the properties at the next look at any, which a trace shows. */
  readonly get = (name: string): string | undefined =>
    (this.options.isTraced || isListProperty(name) ? this.properties() : this.#properties).get(name);

  /** As ENV{} and $env{} see it. */
  lookUp(name: string): string | undefined {
    return this.get(name) ?? this.options.fallbacks?.get(name);
  }

  /** What `lookUp` goes by, the lists apart; undefined if it takes more than that. */
  plainProperties(): ReadonlyMap<string, string> | undefined {
    return this.isTraced || this.options.fallbacks?.size ? undefined : this.#properties;
  }

  /** An empty value removes the property. */
  readonly set = (name: string, value: string): void => {
    this.announce(name, value);
    if (value === "") this.#stored.delete(name);
    else if (name[0] !== ".") this.#stored.set(name, value);
  };

  /** Sets a property for programs and listeners, but not for the database. */
  announce(name: string, value: string): void {
    if (value === "") this.#properties.delete(name);
    else this.#properties.set(name, value);
  }

  get isTraced(): boolean {
    return this.logLevel === undefined ? this.options.isTraced : this.logLevel === DEBUG;
  }

  readonly note = (message: string): void => void (this.isTraced && this.#report("debug", message));
  readonly warn = (message: string): void => this.#report("warning", message);

  #report(level: "debug" | "warning", message: string): void {
    this.options.report(level, this.origin === undefined ? message : `${this.origin}: ${message}`);
  }

  entry(): DeviceRecord {
    const properties: DeviceRecord["properties"] = [];
    this.#stored.forEach((value, name) => void properties.push([name, value]));
    properties.push(["USEC_INITIALIZED", this.#properties.get("USEC_INITIALIZED") ?? ""]);
    const { links, linkPriority, tags, currentTags } = this.record;
    return { links, linkPriority, tags, currentTags, properties };
  }

  /** Whether udevd keeps an entry in its database. */
  get hasDatabaseEntry(): boolean {
    const { links, tags, linkPriority } = this.record;
    const { number, ifindex } = this.device;
    return Boolean(this.#stored.size || links.size || tags.size || linkPriority || number || ifindex);
  }

  /** Adds what udevd sets by itself, once the rules have run. */
  complete(): void {
    this.origin = undefined;
    if (this.action === "remove") return;
    const { device } = this;
    const kernel = device.kernelProperties();
    if (kernel.has("DEVMODE")) this.mode ??= parseMode(kernel.get("DEVMODE") ?? "");
    if (kernel.has("DEVUID")) this.owner ??= parseInteger(kernel.get("DEVUID") ?? "");
    if (kernel.has("DEVGID")) this.group ??= parseInteger(kernel.get("DEVGID") ?? "");
    const since = device.record.properties.find(([name]) => name === "USEC_INITIALIZED")?.[1];
    this.announce("USEC_INITIALIZED", since ?? String(this.options.receivedAt ?? clockMicroseconds(CLOCK_MONOTONIC)));
  }

  /** Tells readers of the database that the commands have yet to run. */
  markAsUnfinished(): void {
    if (this.action !== "remove" && this.commands.length > 0 && this.hasDatabaseEntry) this.set("ID_PROCESSING", "1");
  }
}
