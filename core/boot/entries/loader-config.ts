// loader.conf(5), which is on the ESP alone.

import { readToEnd } from "../../fs/read.ts";
import { parseBoolean } from "../../text/boolean.ts";
import { openFile, statusOf } from "../files.ts";
import type { Partition } from "../partitions.ts";
import type { Problem } from "./entry.ts";
import { MAX_SETTINGS_SIZE, parseSettings, unknownKey, unquoted } from "./settings-file.ts";

export const LOADER_CONFIG = "/loader/loader.conf";

const anything = (): boolean => true;
const isBoolean = (value: string): boolean => parseBoolean(value) !== undefined;

/** The keys that systemd-boot has or once had, each with a test of its value. */
const KEYS = new Map<string, (value: string) => boolean>([
  ["default", anything],
  ["timeout", (value) => /^(\d+|menu-(force|hidden|disabled))$/.test(value)],
  ["console-mode", (value) => /^(\d+|auto|max|keep)$/.test(value)],
  ["secure-boot-enroll", (value) => /^(off|manual|if-safe|force)$/.test(value)],
  ["random-seed-mode", anything],
  ["editor", isBoolean],
  ["auto-entries", isBoolean],
  ["auto-firmware", isBoolean],
  ["auto-reboot", isBoolean],
  ["auto-poweroff", isBoolean],
  ["beep", isBoolean],
  ["reboot-for-bitlocker", isBoolean],
]);

/** A setting that chooses the default entry. */
export interface DefaultChoice {
  pattern: string;
  path: string;
  line?: number;
}

export interface LoaderConfig {
  default: DefaultChoice | undefined;
  problems: Problem[];
}

export function parseLoaderConfig(bytes: Uint8Array, path: string): LoaderConfig {
  const { settings, problems } = parseSettings(bytes, path);
  for (const setting of settings) {
    const { key, value, line } = setting;
    const isValid = KEYS.get(key)?.(unquoted(value));
    if (isValid === undefined) problems.push(unknownKey(setting, path));
    else if (!isValid)
      problems.push({ severity: "warning", path, line, message: `'${value}' is not a value of ${key}` });
  }
  const chosen = settings.findLast(({ key }) => key === "default");
  return { default: chosen && { pattern: chosen.value, path, line: chosen.line }, problems };
}

export function readLoaderConfig(esp: Partition): LoaderConfig | undefined {
  if (statusOf(esp, LOADER_CONFIG) === undefined) return undefined;
  using file = openFile(esp, LOADER_CONFIG);
  return parseLoaderConfig(readToEnd(file, MAX_SETTINGS_SIZE), file.path);
}
