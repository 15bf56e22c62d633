// A device of sysfs, with what the udev database adds. Each part is read when first asked for and then kept;
// a device that vanishes meanwhile merely lacks the rest. As in systemd, properties are listed in the order
// in which those parts were read.

import { F_OK } from "../../native/libc/abi.ts";
import { tryReadLink, tryReadString } from "../../native/libc/files/quiet-read.ts";
import { canAccess, type DeviceNumber } from "../../native/libc/mod.ts";
import { type DeviceRecord, emptyRecord, readRecord, setListProperties } from "./database.ts";

/** The links that count as attributes; their value is the last component of the target. */
export const LINK_ATTRIBUTES: readonly string[] = ["driver", "subsystem", "module"];

const NO_RECORD = emptyRecord();

const lastComponent = (path: string): string => path.slice(path.lastIndexOf("/") + 1);

/** From /sys/devices down, only a directory with a uevent file is a device; elsewhere in /sys any directory is. */
export function isDevicePath(syspath: string): boolean {
  if (syspath === "/sys/devices" || syspath === "/sys/devices/virtual") return false;
  return canAccess(syspath.startsWith("/sys/devices/") ? `${syspath}/uevent` : `${syspath}/`, F_OK);
}

function impliedSubsystem(devpath: string): string | undefined {
  if (devpath.startsWith("/module/")) return "module";
  if (/\/drivers(\/|$)/.test(devpath)) return "drivers";
  return /^\/(class|bus)\//.test(devpath) ? "subsystem" : undefined;
}

/** Reads an attribute by its path; undefined if it cannot be read. */
export type AttributeReader = (path: string) => string | undefined;

export class Device {
  /** The path below /sys. */
  readonly devpath: string;
  /** The kernel's name, in which sysfs spells "/" as "!". */
  readonly sysname: string;
  /** Undefined as long as they are just those that were announced. */
  #own: Map<string, string> | undefined;
  #read: AttributeReader = tryReadString;
  #attributes: Map<string, string | undefined> | undefined;
  // For these, null means "looked for and absent".
  #subsystem: string | null | undefined;
  #driver: string | null | undefined;
  #parent: Device | null | undefined;
  #number: DeviceNumber | null | undefined;
  #id: string | undefined;
  #areListsSet = false;
  #kernel: ReadonlyMap<string, string> | undefined;
  #record: DeviceRecord | undefined;
  #isInitialized = false;

  /** `syspath` must be free of links; see lookup.ts for the ways to find a device. `subsystem` saves reading it. */
  constructor(
    readonly syspath: string,
    subsystem?: string,
    announced?: ReadonlyMap<string, string>,
  ) {
    this.devpath = syspath.slice("/sys".length);
    const name = lastComponent(syspath);
    this.sysname = name.includes("!") ? name.replaceAll("!", "/") : name;
    this.#subsystem = subsystem;
    this.#kernel = announced;
    if (announced !== undefined) return;
    this.#properties.set("DEVPATH", this.devpath);
    if (subsystem !== undefined) this.#properties.set("SUBSYSTEM", subsystem);
  }

  /** The device that an event with these properties is about; it may be gone. Its parents use `read` too. */
  static announced(properties: ReadonlyMap<string, string>, read: AttributeReader = tryReadString): Device {
    const device = new Device(`/sys${properties.get("DEVPATH")}`, properties.get("SUBSYSTEM"), properties);
    device.#driver = properties.get("DRIVER");
    device.#read = read;
    return device;
  }

  get #properties(): Map<string, string> {
    this.#own ??= new Map(this.#kernel);
    return this.#own;
  }

  /** The digits that end the name, unless they are all of it. */
  get sysnum(): string | undefined {
    return /\D(\d+)$/.exec(lastComponent(this.syspath))?.[1];
  }

  get subsystem(): string | undefined {
    if (this.#subsystem === undefined) {
      this.#subsystem = this.#linkName("subsystem") ?? impliedSubsystem(this.devpath) ?? null;
      if (this.#subsystem !== null) this.#properties.set("SUBSYSTEM", this.#subsystem);
    }
    return this.#subsystem ?? undefined;
  }

  /** For a driver, its bus. */
  get driverSubsystem(): string | undefined {
    return this.subsystem === "drivers" ? /([^/]+)\/drivers(\/|$)/.exec(this.devpath)?.[1] : undefined;
  }

  get driver(): string | undefined {
    if (this.#driver === undefined) {
      this.#driver = this.#linkName("driver") ?? null;
      if (this.#driver !== null) this.#properties.set("DRIVER", this.#driver);
    }
    return this.#driver ?? undefined;
  }

  get devtype(): string | undefined {
    return this.kernelProperties().get("DEVTYPE");
  }

  /** The absolute path of the device's node. */
  get node(): string | undefined {
    return this.kernelProperties().get("DEVNAME");
  }

  get number(): DeviceNumber | undefined {
    if (this.#number === undefined) {
      const kernel = this.kernelProperties();
      const major = Number(kernel.get("MAJOR") ?? 0);
      this.#number = major > 0 ? { major, minor: Number(kernel.get("MINOR") ?? 0) } : null;
    }
    return this.#number ?? undefined;
  }

  get ifindex(): number | undefined {
    const text = this.kernelProperties().get("IFINDEX");
    return text === undefined ? undefined : Number(text) || undefined;
  }

  /** The device's name in the database: "b8:0", "c1:3", "n2" or "+SUBSYSTEM:NAME". */
  get id(): string | undefined {
    this.#id ??= this.#composeId();
    return this.#id;
  }

  #composeId(): string | undefined {
    const { subsystem, number, ifindex } = this;
    if (subsystem === undefined) return undefined;
    if (number !== undefined) return `${subsystem === "block" ? "b" : "c"}${number.major}:${number.minor}`;
    if (ifindex !== undefined) return `n${ifindex}`;
    const bus = subsystem === "drivers" ? `${this.driverSubsystem}:` : "";
    return `+${subsystem}:${bus}${lastComponent(this.syspath)}`;
  }

  get parent(): Device | undefined {
    if (this.#parent === undefined) {
      let path = this.syspath;
      do path = path.slice(0, path.lastIndexOf("/"));
      while (path.length > "/sys".length && !isDevicePath(path));
      this.#parent = path.length > "/sys".length ? new Device(path) : null;
      if (this.#parent !== null) this.#parent.#read = this.#read;
    }
    return this.#parent ?? undefined;
  }

  /** This device, then its parents upwards. */
  *lineage(): Generator<Device> {
    for (let device: Device | undefined = this; device !== undefined; device = device.parent) yield device;
  }

  /** The nearest parent in `subsystem`, and of `devtype` if given. */
  ancestor(subsystem: string, devtype?: string): Device | undefined {
    return this.parent
      ?.lineage()
      .find((device) => device.subsystem === subsystem && (devtype === undefined || device.devtype === devtype));
  }

  /** What the uevent file says. */
  kernelProperties(): ReadonlyMap<string, string> {
    if (this.#kernel !== undefined) return this.#kernel;
    const kernel = new Map<string, string>();
    for (const line of (tryReadString(`${this.syspath}/uevent`) ?? "").split(/[\n\r\0]/)) {
      const equals = line.indexOf("=");
      if (equals <= 0 || equals === line.length - 1) continue;
      const name = line.slice(0, equals);
      const value = line.slice(equals + 1);
      kernel.set(name, name === "DEVNAME" && !value.startsWith("/") ? `/dev/${value}` : value);
      if (name !== "MAJOR" && name !== "MINOR") this.#properties.set(name, kernel.get(name) as string);
    }
    for (const name of kernel.has("MAJOR") ? ["MAJOR", "MINOR"] : []) {
      this.#properties.set(name, kernel.get(name) ?? "0");
    }
    this.#driver ??= kernel.get("DRIVER");
    this.#kernel = kernel;
    return kernel;
  }

  /** The entry in the udev database; an empty one if there is none. */
  get record(): DeviceRecord {
    if (this.#record !== undefined) return this.#record;
    const { id } = this;
    const record = id === undefined ? undefined : readRecord(id);
    this.#isInitialized = record !== undefined;
    this.#record = record ?? NO_RECORD;
    record?.properties.forEach(({ 0: name, 1: value }) => {
      if (value === "") this.#properties.delete(name);
      else this.#properties.set(name, value);
    });
    return this.#record;
  }

  /** Whether udevd has made an entry for the device. */
  get isInitialized(): boolean {
    return this.record !== undefined && this.#isInitialized;
  }

  /** Whether udevd has initialized the device and finished running its programs. */
  get isProcessed(): boolean {
    return this.isInitialized && this.properties().get("ID_PROCESSING") !== "1";
  }

  /** The properties of the parts that were read so far. */
  get knownProperties(): ReadonlyMap<string, string> {
    return this.#own ?? this.kernelProperties();
  }

  /** Those of the kernel and of the database together. */
  properties(): ReadonlyMap<string, string> {
    this.kernelProperties();
    if (!this.#areListsSet) setListProperties(this.#properties, this.record);
    this.#areListsSet = true;
    return this.#properties;
  }

  /** A sysfs attribute, up to its first NUL and without its final newlines; undefined if it cannot be read. */
  attribute(name: string): string | undefined {
    this.#attributes ??= new Map();
    return this.#attributes.getOrInsertComputed(name, () => {
      const link = LINK_ATTRIBUTES.includes(name) ? this.#linkName(name) : undefined;
      return link ?? this.#read(`${this.syspath}/${name}`)?.replace(/(?<![\n\r])[\n\r]+$|\0.*/s, "");
    });
  }

  #linkName(name: string): string | undefined {
    const target = tryReadLink(`${this.syspath}/${name}`);
    return target === undefined ? undefined : lastComponent(target);
  }
}
