// One boot menu entry as text and as JSON.

import { commandLineOf, type Entry, titleOf } from "../../core/boot/entries/entry.ts";
import type { Menu } from "../../core/boot/entries/menu.ts";
import { fullPath } from "../../core/boot/files.ts";
import type { Partition } from "../../core/boot/partitions.ts";
import { resolvePath } from "../../core/fs/resolve.ts";
import { errnoText, SystemError } from "../../native/libc/mod.ts";
import { bold, paint } from "../shared/output/color.ts";
import type { JsonObject } from "../shared/output/json.ts";
import { branch, printField, safe } from "./fields.ts";

const TYPES = {
  type1: "Boot Loader Specification Type #1 (.conf)",
  type2: "Boot Loader Specification Type #2 (.efi)",
  loader: "Reported by Boot Loader",
  auto: "Automatic",
};

const PLACES = { esp: "EFI System Partition", xbootldr: "Extended Boot Loader Partition" };

const prefix = (partition: Partition): string => paint("grey", `${safe(partition.path)}/`);

/** Many entries share one kernel. */
const checkedFiles = new Map<string, string>();

function checkedFile(partition: Partition, path: string): string {
  return checkedFiles.getOrInsertComputed(partition.role + path, () => checkFile(partition, path));
}

function checkFile(partition: Partition, path: string): string {
  try {
    resolvePath(path, { root: partition.path }).file.close();
    return prefix(partition) + safe(path);
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    return `${prefix(partition)}${paint("boldRed", safe(path))} (${errnoText(error.errno)})`;
  }
}

function marks(entry: Entry, menu: Menu): string[] {
  return [
    ...(entry === menu.default ? [paint("boldGreen", "(default)")] : []),
    ...(entry === menu.selected ? [paint("boldMagenta", "(selected)")] : []),
    ...(entry.type === "loader" ? [paint("boldRed", "(reported/absent)")] : []),
    ...(entry.isReported ? [] : [paint("boldGreen", "(not reported/new)")]),
  ];
}

function commandLine(text: string | undefined): string | undefined {
  return text ? safe(text.split(/[\r\n]+/).join(`\n${" ".repeat(14)}`)) : undefined;
}

/** With `menu`, the title says what part the entry plays in it. */
export function printEntry(entry: Entry, menu?: Menu): void {
  const { partition, profile, triesLeft, triesDone } = entry;
  const text = (label: string, value: string | undefined): void => printField(label, value && safe(value));
  const files = (label: string, paths: (string | undefined)[]): void =>
    printField(
      label,
      paths.flatMap((path) => (path && partition ? checkedFile(partition, path) : [])),
    );

  printField("type", TYPES[entry.type]);
  printField("title", [bold(safe(titleOf(entry))), ...(menu ? marks(entry, menu) : [])].join(" "));
  text("id", profile === undefined ? entry.id : `${entry.id} (without profile: ${profile.fileId})`);
  printField(
    "source",
    `${partition ? prefix(partition) : ""}${entry.path} (on the ${PLACES[partition?.role ?? "esp"]})`,
  );
  if (triesLeft !== undefined)
    text("tries", `${triesLeft} left${triesDone === undefined ? "" : `; ${triesDone} done`}`);
  text("sort-key", entry.sortKey);
  text("version", entry.version);
  text("machine-id", entry.machineId);
  text("architecture", entry.architecture);
  files("linux", [entry.linux]);
  files("efi", [entry.efi]);
  files("initrd", entry.initrds);
  printField("options", commandLine(entry.options));
  for (const { scope, location, options } of entry.addons) {
    printField(`${scope}-addon`, safe(location), 14);
    text("options", branch() + options);
  }
  if (entry.addons.length > 0) printField("cmdline", commandLine(commandLineOf(entry)));
  files("devicetree", [entry.devicetree]);
  files("devicetree-overlay", entry.overlays);
}

const unlessEmpty = <T>(items: T[]): T[] | undefined => (items.length === 0 ? undefined : items);

export function entryJson(entry: Entry, menu: Menu): JsonObject {
  const { type, id, partition, title, sortKey, version, machineId, architecture, options, linux, efi } = entry;
  return {
    type,
    source: partition?.role ?? "esp",
    id,
    path: partition === undefined ? entry.path : fullPath(partition, entry.path),
    root: partition?.path,
    title,
    showTitle: titleOf(entry),
    sortKey,
    version,
    machineId,
    architecture,
    options,
    linux,
    efi,
    initrd: unlessEmpty(entry.initrds),
    devicetree: entry.devicetree,
    devicetreeOverlay: unlessEmpty(entry.overlays),
    isReported: entry.isReported,
    triesLeft: entry.triesLeft,
    triesDone: entry.triesDone,
    isDefault: entry === menu.default,
    isSelected: menu.selected && entry === menu.selected,
    addons:
      unlessEmpty(
        entry.addons.map((addon) => ({ [`${addon.scope}Addon`]: addon.location, options: addon.options || null })),
      ) ?? null,
    cmdline: commandLineOf(entry),
  };
}
