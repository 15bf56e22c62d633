// The default command: what the image is, and the table of its partitions.

import { deviceNode } from "../../core/block/device.ts";
import { baseName } from "../../core/fs/path.ts";
import { backingFileOf } from "../../core/image/loop.ts";
import { type Fields, type Metadata, readMetadata, scopesOf } from "../../core/image/metadata.ts";
import { attachImage, mountImage, privateMountPoint } from "../../core/image/mount.ts";
import type { Image } from "../../core/image/open.ts";
import { SYSTEM_ROLES } from "../../core/image/types.ts";
import { escapeForTerminal } from "../../core/text/escape.ts";
import { formatUuid, parseId128 } from "../../core/text/id128.ts";
import { formatBytes } from "../../core/text/size.ts";
import { fstat } from "../../native/libc/mod.ts";
import { bold, paint } from "../shared/output/color.ts";
import { type JsonObject, printJson } from "../shared/output/json.ts";
import { log } from "../shared/output/log.ts";
import { startPager } from "../shared/output/pager.ts";
import { printLine } from "../shared/output/stdout.ts";
import { glyph } from "../shared/output/terminal.ts";
import { open } from "./enter.ts";
import { partitionRows, printPartitions } from "./partition-table.ts";
import type { Settings } from "./settings.ts";

const RELEASES = {
  machineInfo: "Mach. Info",
  osRelease: "OS Release",
  initrdRelease: "initrd R.",
  sysextRelease: " sysext R.",
  confextRelease: "confext R.",
} as const;
const LABEL_WIDTH = 10;

const architectureOf = ({ volumes }: Image): string | undefined =>
  (volumes.get("root") ?? volumes.get("usr"))?.partition?.architecture;
const assignments = (fields: Fields): string[] => Array.from(fields, ([key, value]) => `${key}=${value}`);

function uuidOf({ uuid = "" }: Image): string | undefined {
  const id = parseId128(uuid);
  return id && formatUuid(id);
}

/** An extension's release file bears this name. */
function nameOf({ file }: Image): string | undefined {
  const { type, node } = fstat(file);
  const path = (type === "block" && backingFileOf(baseName(deviceNode(node)))) || file.path;
  return /^(.+?)((\.sysext|\.confext)\.raw|\.[^.]*)$/s.exec(baseName(path))?.[1];
}

/** In the order of the text: its words, its member in JSON, and whether the image can serve so. */
function usesOf(
  image: Image,
  { hasInit, osRelease, initrdRelease, sysextRelease, confextRelease }: Metadata,
): [string, string, boolean][] {
  const extension = (kind: string, member: string, scopes: string[]): [string, string, boolean][] => [
    [`${kind} for system`, `use${member}Extension`, scopes.includes("system")],
    [`${kind} for portable service`, `usePortable${member}Extension`, scopes.includes("portable")],
    [`${kind} for initrd`, `useInitRD${member}Extension`, scopes.includes("initrd")],
  ];
  return [
    ["bootable system for UEFI", "useBootableUefi", hasInit && image.volumes.has("esp")],
    ["bootable system for container", "useBootableContainer", hasInit],
    ["portable service", "usePortableService", osRelease.has("PORTABLE_PREFIXES")],
    ["initrd", "useInitrd", initrdRelease.size > 0],
    ...extension("sysext", "System", scopesOf(sysextRelease, "SYSEXT_SCOPE")),
    ...extension("confext", "Configuration", scopesOf(confextRelease, "CONFEXT_SCOPE")),
  ];
}

function printField(label: string, lines: readonly (string | undefined)[]): void {
  for (const [index, line] of lines.entries()) {
    if (line !== undefined) printLine(`${index === 0 ? `${label}:` : " ".repeat(LABEL_WIDTH + 1)} ${line}`);
  }
}

const printText = (label: string, text: string | undefined): void =>
  printField(label.padStart(LABEL_WIDTH), [text && escapeForTerminal(text)]);

function printMetadata(image: Image, metadata: Metadata): void {
  const { hostname, machineId } = metadata;
  printText("Image Name", nameOf(image));
  printText("Image UUID", uuidOf(image));
  printText("Hostname", hostname);
  printText("Machine ID", machineId);
  const releases = Object.entries(RELEASES).map(([key, label]) => ({
    label,
    lines: assignments(metadata[key as keyof typeof RELEASES]),
  }));
  for (const { label, lines } of releases) printField(label, lines.map(escapeForTerminal));
  if (hostname || machineId || releases.some(({ lines }) => lines.length > 0)) printLine();
  const mark = (can: boolean): string =>
    can ? paint("boldGreen", glyph("✓", "+")) : paint("boldRed", glyph("✗", "-"));
  printField(
    "Use As".padStart(LABEL_WIDTH),
    usesOf(image, metadata).map(([words, , can]) => `${mark(can)} ${words}`),
  );
  printLine();
}

function metadataJson(image: Image, metadata: Metadata): JsonObject {
  const releases = (Object.keys(RELEASES) as (keyof typeof RELEASES)[]).filter((key) => metadata[key].size > 0);
  return {
    name: baseName(image.file.path),
    sectorSize: image.sectorSize,
    architecture: architectureOf(image),
    imageUuid: uuidOf(image),
    hostname: metadata.hostname,
    machineId: metadata.machineId,
    ...Object.fromEntries(releases.map((key) => [key, assignments(metadata[key])])),
    ...Object.fromEntries(usesOf(image, metadata).map(([, member, can]) => [member, can])),
  };
}

/** It asks for no passphrase, and needs no device-mapper. */
function look(image: Image, { reference }: Settings): { device: string; metadata?: Metadata } {
  if (SYSTEM_ROLES.some((role) => image.volumes.get(role)?.type === "crypto_LUKS")) {
    log.notice("The system in the image is encrypted, so only the partitions are shown");
    using loop = attachImage(image, { reference });
    return { device: loop.name };
  }
  const options = { wanted: SYSTEM_ROLES, checksVerity: false, reference, notice: log.notice };
  const { root, device, unmount } = mountImage(image, privateMountPoint({ mode: 0o700 }), options);
  try {
    return { device, metadata: readMetadata(root, nameOf(image) ?? "") };
  } finally {
    unmount();
  }
}

export function describe(settings: Settings, path: string): number {
  using image = open(settings, path, false);
  const rows = partitionRows(image);
  if (settings.usesPager) startPager();
  if (settings.json === "off") {
    printField("File Name".padStart(LABEL_WIDTH), [bold(escapeForTerminal(baseName(image.file.path)))]);
    printText("Size", formatBytes(image.size));
    printText("Sec. Size", String(image.sectorSize));
    printText("Arch.", architectureOf(image) ?? "n/a");
    printLine();
  }
  const { device, metadata } = look(image, settings);
  if (settings.json === "off") {
    if (metadata !== undefined) printMetadata(image, metadata);
    printPartitions(rows, settings);
    return 0;
  }
  const mounts = rows.map(({ partno, ...row }) => ({
    ...row,
    node: partno === null ? image.file.path : `/dev/${device}p${partno}`,
    partno,
  }));
  printJson({ ...(metadata && metadataJson(image, metadata)), mounts }, settings.json);
  return 0;
}
