import type { Device } from "../../../core/device/device.ts";
import type { DeviceFilter } from "../../../core/device/filter.ts";
import { choiceValue, type Option, type OptionTable, timeSpanValue } from "../../shared/options/mod.ts";
import { type JsonMode, jsonOption } from "../../shared/output/json.ts";
import { versionOption } from "../common.ts";
import { filterOptions, findDevice } from "../device-names.ts";

const QUERIES = ["name", "symlink", "path", "property", "all"] as const;

export interface InfoSettings {
  action: "query" | "walk" | "tree" | "device-id" | "export-db" | "cleanup-db";
  query: (typeof QUERIES)[number];
  /** From -p and -n; each is looked up when its turn comes. */
  devices: (() => Device)[];
  file?: string;
  properties?: string[];
  valuesOnly?: boolean;
  absolute?: boolean;
  exports?: boolean;
  prefix?: string;
  /** In microseconds. */
  wait?: number;
  json: JsonMode;
  noPager?: boolean;
  filter: DeviceFilter;
}

const actions: Option<InfoSettings>[] = [
  {
    long: "query",
    short: "q",
    value: "WHAT",
    choices: QUERIES,
    help: "Show name, symlink, path, property or all (the default)",
    apply(settings, value) {
      settings.action = "query";
      settings.query = value === "env" ? "property" : choiceValue(value, QUERIES);
    },
  },
  {
    long: "attribute-walk",
    short: "a",
    help: "Show what rules can match in the device and its parents",
    apply: (s) => (s.action = "walk"),
  },
  { long: "tree", short: "t", help: "Show devices as a tree", apply: (s) => (s.action = "tree") },
  {
    long: "device-id-of-file",
    short: "d",
    value: "FILE",
    help: "Show the number of the device that holds FILE",
    apply: (s, file) => Object.assign(s, { action: "device-id", file }),
  },
  { long: "export-db", short: "e", help: "Show every device", apply: (s) => (s.action = "export-db") },
  { long: "cleanup-db", short: "c", help: "Empty the udev database", apply: (s) => (s.action = "cleanup-db") },
];

const options: Option<InfoSettings>[] = [
  {
    long: "path",
    short: "p",
    value: "PATH",
    help: "A device by its path, with or without /sys",
    apply: (s, path) => s.devices.push(() => findDevice(path, "/sys")),
  },
  {
    long: "name",
    short: "n",
    value: "NODE",
    help: "A device by its node or a link, with or without /dev",
    apply: (s, node) => s.devices.push(() => findDevice(node, "/dev")),
  },
  {
    long: "property",
    value: "NAME,...",
    help: "With --query=property, show only these",
    apply: (s, names) => (s.properties = [...(s.properties ?? []), ...names.split(",").filter(Boolean)]),
  },
  { long: "value", help: "With --query=property, leave out the names", apply: (s) => (s.valuesOnly = true) },
  { long: "root", short: "r", help: "Show nodes and links with /dev", apply: (s) => (s.absolute = true) },
  { long: "export", short: "x", help: "Print assignments for a shell", apply: (s) => (s.exports = true) },
  {
    long: "export-prefix",
    short: "P",
    value: "PREFIX",
    help: "As --export, with PREFIX before each name",
    apply: (s, prefix) => Object.assign(s, { exports: true, prefix }),
  },
  {
    long: "wait-for-initialization",
    short: "w",
    value: "TIME",
    optional: true,
    help: "First wait for udevd to process the device",
    apply: (s, time) => (s.wait = timeSpanValue(time ?? "infinity")),
  },
  jsonOption(),
  { long: "no-pager", help: "Do not use a pager", apply: (s) => (s.noPager = true) },
  versionOption,
];

export const table: OptionTable<InfoSettings> = {
  name: "udevadm info",
  summary: "Show devices, from sysfs and the udev database.",
  usage: ["[OPTION...] [NODE|SYSFS-PATH|UNIT|ID...]"],
  groups: [
    { title: "Actions", options: actions },
    { title: "Options", options },
    { title: "Devices for --export-db", options: filterOptions("everyProperty") },
  ],
};
