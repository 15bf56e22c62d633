// The volumes that a system configures: /etc/crypttab, and the luks.* and rd.luks.* kernel options.

import { decodeBytes, encodeBytes } from "../../native/bytes.ts";
import { ENOENT } from "../../native/libc/abi.ts";
import { getEnv, ignoring } from "../../native/libc/mod.ts";
import { parseDeviceTag } from "../block/lookup.ts";
import { readFile } from "../fs/read.ts";
import { type KernelOption, kernelOptions } from "../system/kernel-cmdline.ts";
import { parseBoolean } from "../text/boolean.ts";
import { configLines } from "../text/config-text.ts";
import { formatUuid, parseId128 } from "../text/id128.ts";

const LARGEST_CRYPTTAB = 1024 * 1024;

export interface VolumeEntry {
  name: string;
  source: string;
  keyFile: string | undefined;
  options: string;
  /** The options are not the crypttab's own. */
  hasKernelOptions?: true;
  /** For messages, such as "/etc/crypttab:3". */
  origin: string;
}

export interface Configuration {
  entries: VolumeEntry[];
  /** Lines and options that were left out. */
  problems: string[];
}

export const keyFileField = (field = ""): string | undefined => (["", "-", "none"].includes(field) ? undefined : field);

/** Debian has \0NNN and systemd \NNN. Both read \040, and four digits win only where they can be a byte. */
const OCTAL = /\\\\|\\(0?[0-3][0-7]{2})/g;

/** In a list of options, a comma or backslash that comes of this is escaped again. */
function unescapeField(field: string, { isList }: { isList: boolean }): string {
  const decode = (whole: string, digits: string | undefined): string => {
    const character = String.fromCharCode(Number.parseInt(digits ?? "", 8));
    return digits === undefined ? whole : isList ? character.replace(/[,\\]/, "\\$&") : character;
  };
  return decodeBytes(Buffer.from(encodeBytes(field).toString("latin1").replace(OCTAL, decode), "latin1"));
}

export function formatCrypttabLine({ name, source, keyFile = "none", options }: VolumeEntry): string {
  const octal = (character: string): string =>
    `\\${character
      .charCodeAt(0)
      .toString(8)
      .padStart(character === " " ? 3 : 4, "0")}`;
  const fields = [name, source, keyFile].map((field) => field.replace(/[ \t\r\n]|\\(?=[0-3\\ \t\r\n])|^#/g, octal));
  return `${[...fields, options.replace(/[ \t\r\n]/g, octal) || "-"].join(" ")}\n`;
}

export function parseCrypttab(bytes: Uint8Array, path: string): Configuration {
  const entries = new Map<string, VolumeEntry>();
  const problems: string[] = [];
  for (const [index, line] of configLines(bytes, path).entries()) {
    const written = line.split(/[ \t]+/).filter((field) => field !== "");
    const fields = written.slice(0, 4).map((field, place) => unescapeField(field, { isList: place === 3 }));
    const [name, source, keyFile, options = ""] = fields;
    const origin = `${path}:${index + 1}`;
    if (name === undefined || written[0]?.startsWith("#")) continue;
    const earlier = entries.get(name);
    if ([line, ...fields].join("").includes("\0")) problems.push(`${origin}: the line holds a NUL byte`);
    else if (source === undefined) problems.push(`${origin}: the volume '${name}' has no device`);
    else if (earlier !== undefined) problems.push(`${origin}: the volume '${name}' is already in ${earlier.origin}`);
    else entries.set(name, { name, source, keyFile: keyFileField(keyFile), options, origin });
  }
  return { entries: [...entries.values()], problems };
}

type Setting = "name" | "key" | "options" | "data";

interface KernelSettings {
  isEnabled: boolean;
  readsCrypttab: boolean;
  /** The UUIDs that luks.uuid= and luks.name= list. */
  chosen: Set<string>;
  /** By UUID; "" has the defaults. */
  byUuid: Map<string, Partial<Record<Setting, string>>>;
  problems: string[];
}

function normalUuid(text: string): string | undefined {
  const id = parseId128(text.replace(/^luks-/, ""));
  return id === undefined ? undefined : formatUuid(id);
}

/** Returns what was expected, if the value is not that. */
function applyKernelOption(settings: KernelSettings, { key, value }: KernelOption): string | undefined {
  const setting = /^luks\.(name|key|options|data)$/.exec(key)?.[1] as Setting | undefined;
  if (key === "luks" || key === "luks.crypttab") {
    const isOn = parseBoolean(value ?? "yes");
    if (isOn === undefined) return "yes or no";
    settings[key === "luks" ? "isEnabled" : "readsCrypttab"] = isOn;
  } else if (key === "luks.uuid") {
    const uuid = normalUuid(value ?? "");
    if (uuid === undefined) return "a whole UUID";
    settings.chosen.add(uuid);
  } else if (setting !== undefined) {
    const [, prefix = "", rest = ""] = /^([^=]*)=(.*)$/s.exec(value ?? "") ?? [];
    const uuid = normalUuid(prefix);
    if (value === undefined || (uuid === undefined && (setting === "name" || setting === "data"))) return "UUID=VALUE";
    settings.byUuid.getOrInsert(uuid ?? "", {})[setting] = uuid === undefined ? value : rest;
    if (setting === "name" && uuid !== undefined) settings.chosen.add(uuid);
  }
  return undefined;
}

function kernelSettings(options: readonly KernelOption[]): KernelSettings {
  const settings: KernelSettings = {
    isEnabled: true,
    readsCrypttab: true,
    chosen: new Set(),
    byUuid: new Map(),
    problems: [],
  };
  for (const option of options) {
    const expected = applyKernelOption(settings, option);
    if (expected)
      settings.problems.push(`Kernel command line: ${option.key}=${option.value ?? ""}: expected ${expected}`);
  }
  return settings;
}

function entryUuid({ name, source }: VolumeEntry): string | undefined {
  const tag = parseDeviceTag(source);
  return tag?.name === "UUID" ? normalUuid(tag.value) : name.startsWith("luks-") ? normalUuid(name) : undefined;
}

/** A list of UUIDs on the kernel command line chooses among the lines of the crypttab, and adds those that it lacks. */
export function combine(loadCrypttab: () => Configuration, options: readonly KernelOption[]): Configuration {
  const { isEnabled, readsCrypttab, chosen, byUuid, problems } = kernelSettings(options);
  if (!isEnabled) return { entries: [], problems };
  const crypttab = readsCrypttab ? loadCrypttab() : { entries: [], problems: [] };
  const missing = new Set(chosen);
  const entries = crypttab.entries.flatMap((entry) => {
    const uuid = entryUuid(entry);
    if (uuid === undefined) return chosen.size > 0 ? [] : entry;
    if (chosen.size > 0 && !chosen.has(uuid) && !byUuid.has(uuid)) return [];
    missing.delete(uuid);
    const replaced = byUuid.get(uuid)?.options;
    return replaced === undefined ? entry : { ...entry, options: replaced, hasKernelOptions: true as const };
  });
  for (const uuid of missing) {
    const {
      name = `luks-${uuid}`,
      data = `UUID=${uuid}`,
      key,
      options = "",
    } = { ...byUuid.get(""), ...byUuid.get(uuid) };
    entries.push({
      name,
      source: data,
      keyFile: keyFileField(key),
      options,
      hasKernelOptions: true,
      origin: "Kernel command line",
    });
  }
  return { entries, problems: [...problems, ...crypttab.problems] };
}

export const crypttabPath = (): string => getEnv("SYSTEMD_CRYPTTAB") || "/etc/crypttab";

export function readCrypttab(): Configuration {
  const path = crypttabPath();
  return parseCrypttab(ignoring([ENOENT], () => readFile(path, { limit: LARGEST_CRYPTTAB })) ?? new Uint8Array(), path);
}

export function configuredVolumes(): Configuration {
  return combine(readCrypttab, kernelOptions());
}
