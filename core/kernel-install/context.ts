// Where a kernel is to go and under what name: what kernel-install(8) works out before any step runs.

import { ENOENT, ENOTDIR, F_OK, O_RDONLY } from "../../native/libc/abi.ts";
import { canAccess, getEnv, ignoring, randomBytes } from "../../native/libc/mod.ts";
import type { Reporter } from "../boot/changes.ts";
import { isToken, type TokenChoice } from "../boot/choices.ts";
import { inspectKernel, type KernelImage } from "../boot/entries/image.ts";
import { findPartition, type KnownEntries, NotFoundError, type Role } from "../boot/partitions.ts";
import { configRoot, findToken, installSettings, machineInfo, storedToken } from "../boot/token.ts";
import { absolutePath, joinPath, pathBelow } from "../fs/path.ts";
import { readFile } from "../fs/read.ts";
import { openInRoot, type Rooted, realPath } from "../fs/resolve.ts";
import { machineId } from "../system/identity.ts";
import { readOsRelease } from "../system/os-release.ts";
import { configLines } from "../text/config-text.ts";
import { NULL_ID128, parseId128 } from "../text/id128.ts";

const SETTINGS = ["MACHINE_ID", "BOOT_ROOT", "layout", "initrd_generator", "uki_generator"];

export interface Wishes extends Rooted {
  espPath?: string | undefined;
  bootPath?: string | undefined;
  /** The partitions of a disk image. */
  imageEntries?: KnownEntries | undefined;
  entryToken: TokenChoice;
  isVerbose?: boolean;
  report: Reporter;
}

export interface System extends Rooted {
  machineId: string;
  /** $BOOT, as seen from inside the root. */
  bootRoot: string;
  token: { type: "literal" | "machine-id" | "os-id" | "os-image-id"; value: string };
  settings: ReadonlyMap<string, string>;
  isVerbose: boolean;
}

export interface Kernel {
  version: string;
  /** Undefined for a kernel that is being removed. */
  image?: string | undefined;
  initrds: readonly string[];
}

export interface Context extends System, Kernel {
  imageType: KernelImage["type"];
  layout: string;
  entryDirectory: string;
}

function chosenMachineId(settings: System["settings"], { root, report }: Wishes): string | undefined {
  const sources = {
    $MACHINE_ID: getEnv("MACHINE_ID"),
    "MACHINE_ID= of install.conf": settings.get("MACHINE_ID"),
    "/etc/machine-info": machineInfo("KERNEL_INSTALL_MACHINE_ID", { root }),
  };
  for (const [source, text] of Object.entries(sources)) {
    const id = parseId128(text ?? "");
    if (id !== undefined && id !== NULL_ID128) return id;
    if (text) report.warn(`Ignoring the machine ID '${text}' in ${source}: expected 32 hex digits`);
  }
  return machineId({ root });
}

/** A UUID of version 4, as machine IDs are. */
function randomMachineId(): string {
  const bytes = randomBytes(16);
  bytes.writeUInt8((bytes.readUInt8(6) & 0x0f) | 0x40, 6);
  bytes.writeUInt8((bytes.readUInt8(8) & 0x3f) | 0x80, 8);
  return bytes.toHex();
}

function findBootRoot(settings: System["settings"], { root, espPath, bootPath, imageEntries }: Wishes): string {
  const chosen = getEnv("BOOT_ROOT") || settings.get("BOOT_ROOT");
  if (chosen) return ignoring([ENOENT], () => realPath(chosen, { root })) ?? absolutePath(chosen);
  for (const [role, path] of [
    ["xbootldr", bootPath],
    ["esp", espPath],
  ] as [Role, string | undefined][]) {
    try {
      return joinPath("/", pathBelow(root ?? "/", findPartition(role, { root, path, known: imageEntries }).path) ?? "");
    } catch (error) {
      if (!(error instanceof NotFoundError)) throw error;
    }
  }
  return realPath("/boot", { root });
}

function chooseToken(
  { entryToken: choice, root }: Wishes,
  ids: { known: string | undefined; used: string },
): System["token"] {
  const ofMachine = { type: "machine-id", value: ids.used } as const;
  if (choice === "machine-id") return ofMachine;
  if (choice !== "auto")
    return { type: typeof choice === "object" ? "literal" : choice, value: findToken(choice, { root }).value };
  const stored = storedToken({ root: configRoot() === undefined ? root : undefined });
  if (stored !== undefined) return { type: "literal", value: stored };
  const release = ids.known === undefined ? readOsRelease({ root }) : undefined;
  const named = [
    { type: "os-image-id", value: release?.get("IMAGE_ID") ?? "" },
    { type: "os-id", value: release?.get("ID") ?? "" },
  ] as const;
  return named.find(({ value }) => isToken(value)) ?? ofMachine;
}

export function examineSystem(wishes: Wishes): System {
  const { root, report, isVerbose = false } = wishes;
  // $KERNEL_INSTALL_CONF_ROOT is a directory of this machine, whatever the root.
  const settings = installSettings({ root: configRoot() === undefined ? root : undefined });
  for (const key of settings.keys()) {
    if (!SETTINGS.includes(key)) report.warn(`Ignoring ${key}= in install.conf: its keys are ${SETTINGS.join(", ")}`);
  }
  const known = chosenMachineId(settings, wishes);
  const used = known ?? randomMachineId();
  const bootRoot = findBootRoot(settings, wishes);
  return { root, settings, isVerbose, bootRoot, machineId: used, token: chooseToken(wishes, { known, used }) };
}

function detectLayout({ root, bootRoot, token }: System, imageType: Context["imageType"]): string {
  if (imageType === "uki") return "uki";
  const path = joinPath(bootRoot, "loader/entries.srel");
  const marker = ignoring([ENOENT, ENOTDIR], () => readFile(path, { root }));
  if (marker !== undefined) return configLines(marker, path)[0] === "type1" ? "bls" : "other";
  return canAccess(joinPath(root ?? "", bootRoot, token.value, "/"), F_OK) ? "bls" : "other";
}

export function contextFor(system: System, kernel: Kernel): Context {
  using file = kernel.image === undefined ? undefined : openInRoot(kernel.image, O_RDONLY, { root: system.root });
  const imageType = file === undefined ? "unknown" : inspectKernel(file).type;
  const chosen = system.settings.get("layout") || "auto";
  const layout = chosen === "auto" ? detectLayout(system, imageType) : chosen;
  const entryDirectory = joinPath(system.bootRoot, system.token.value, kernel.version);
  return { ...system, ...kernel, imageType, layout, entryDirectory };
}

/** What plug-ins find in their environment, beside ours. */
export function pluginEnvironment(context: Context, stagingArea: string): Record<string, string> {
  return {
    LC_COLLATE: "C.UTF-8",
    KERNEL_INSTALL_VERBOSE: context.isVerbose ? "1" : "0",
    KERNEL_INSTALL_IMAGE_TYPE: context.imageType,
    KERNEL_INSTALL_MACHINE_ID: context.machineId,
    KERNEL_INSTALL_ENTRY_TOKEN: context.token.value,
    KERNEL_INSTALL_BOOT_ROOT: context.bootRoot,
    KERNEL_INSTALL_LAYOUT: context.layout,
    KERNEL_INSTALL_INITRD_GENERATOR: context.settings.get("initrd_generator") ?? "",
    KERNEL_INSTALL_UKI_GENERATOR: context.settings.get("uki_generator") ?? "",
    KERNEL_INSTALL_STAGING_AREA: stagingArea,
  };
}
