// An event as the rules see and change it. Nothing here reaches the system.

import { type DeviceRecord, emptyRecord, setListProperties } from "../../device/database.ts";
import type { Device } from "../../device/device.ts";
import type { BuiltinContext } from "../builtins/context.ts";

export interface QueuedCommand {
  type: "program" | "builtin";
  command: string;
}

export class SimulatedEvent implements BuiltinContext {
  readonly #properties: Map<string, string>;
  /** The links and tags that the device would have. */
  readonly record: DeviceRecord = emptyRecord();
  /** The keys that were assigned with ":=". */
  readonly finalKeys = new Set<string>();
  /** Whether each builtin that runs only once has succeeded. */
  readonly builtinOutcomes = new Map<string, boolean>();
  securityLabels: { module: string; label: string }[] = [];
  readonly alternativeNames = new Set<string>();
  commands: QueuedCommand[] = [];
  /** The device on which the latest KERNELS, SUBSYSTEMS, DRIVERS, ATTRS and TAGS keys held. */
  matchedParent: Device | undefined;
  programResult: string | undefined;
  escaping: string | undefined;
  name: string | undefined;
  owner: number | undefined;
  group: number | undefined;
  mode: number | undefined;
  isWatched = false;
  #hasOwnProperties = false;

  constructor(
    readonly device: Device,
    readonly action: string,
    readonly note: (message: string) => void,
  ) {
    device.kernelProperties();
    this.#properties = new Map(device.knownProperties).set("ACTION", action);
    if (device.subsystem !== undefined) this.#properties.set("SUBSYSTEM", device.subsystem);
    // Tags last as long as the device; the rest is worked out anew, except when there is nothing left to examine.
    const { record } = device;
    this.record.tags = new Set(record.tags);
    if (action !== "remove") return;
    Object.assign(this.record, structuredClone(record));
    for (const [name, value] of record.properties) this.set(name, value);
  }

  properties(): ReadonlyMap<string, string> {
    const { links, tags, currentTags } = this.record;
    for (const [name, list] of Object.entries({ DEVLINKS: links, TAGS: tags, CURRENT_TAGS: currentTags })) {
      if (list.size === 0) this.#properties.delete(name);
    }
    setListProperties(this.#properties, this.record);
    return this.#properties;
  }

  readonly get = (name: string): string | undefined => this.properties().get(name);

  /** An empty value removes the property. */
  readonly set = (name: string, value: string): void => {
    if (value === "") this.#properties.delete(name);
    else this.#properties.set(name, value);
    this.#hasOwnProperties ||= value !== "" && !name.startsWith(".");
  };

  /** Whether udevd would keep an entry in its database. */
  get hasDatabaseEntry(): boolean {
    const { links, tags, linkPriority } = this.record;
    const { number, ifindex } = this.device;
    return Boolean(this.#hasOwnProperties || links.size || tags.size || linkPriority || number || ifindex);
  }
}
