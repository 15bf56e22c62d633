// install, update, remove, is-installed and random-seed.

import { findBinaries, isInstalled as holdsLoader, type SourceBinary } from "../../core/boot/binaries.ts";
import { lockPartition, makeDirectories, replaceFile } from "../../core/boot/changes.ts";
import { installBinary, updateBinary } from "../../core/boot/copy-loader.ts";
import { fullPath } from "../../core/boot/files.ts";
import { addFirmwareOption, removeFirmwareOption } from "../../core/boot/firmware-option.ts";
import { createLayout, markEntriesDirectory, removeLayout } from "../../core/boot/layout.ts";
import { SETTINGS_VARIABLES } from "../../core/boot/loader-interface.ts";
import type { Partition } from "../../core/boot/partitions.ts";
import { ensureSystemToken, refreshSeed } from "../../core/boot/random-seed.ts";
import { findToken, storeToken, wantsEntryDirectory } from "../../core/boot/token.ts";
import { firmwareArchitecture } from "../../core/efi/firmware.ts";
import { isEfiBoot } from "../../core/efi/variables.ts";
import { removeVariable } from "../../core/efi/write.ts";
import { parentPath } from "../../core/fs/path.ts";
import { getEnvBoolean } from "../../core/text/boolean.ts";
import { Failure } from "../../native/failure.ts";
import { EINVAL } from "../../native/libc/abi.ts";
import { hasErrno, SystemError } from "../../native/libc/mod.ts";
import { log } from "../shared/output/log.ts";
import { printLine } from "../shared/output/stdout.ts";
import { findBoth, findEsp, findXbootldr, unlessNotFound } from "./locate.ts";
import type { Settings } from "./settings.ts";

/** Runs `change` if the options allow changing this machine's firmware. */
function changingVariables({ variables, root, allArchitectures, isGraceful }: Settings, change: () => void): void {
  if (!(variables ?? (root === undefined && !allArchitectures))) return;
  if (!isEfiBoot()) {
    log.info("EFI variables are left alone: this is a container, or was not booted with UEFI");
    return;
  }
  try {
    change();
  } catch (error) {
    if (!isGraceful || !(error instanceof SystemError)) throw error;
    log.warn(error.message);
  }
}

function sourceBinaries({ root, installSource, allArchitectures, isGraceful }: Settings): SourceBinary[] {
  const architecture = allArchitectures ? undefined : firmwareArchitecture();
  const find = (): SourceBinary[] => findBinaries({ root, source: installSource, architecture });
  return isGraceful ? (unlessNotFound(find, log.warn) ?? []) : find();
}

function findEspGracefully(settings: Settings): Partition | undefined {
  return settings.isGraceful
    ? unlessNotFound(() => findEsp(settings), settings.isQuiet ? log.debug : log.info)
    : findEsp(settings);
}

function writeSystemToken(): void {
  if (getEnvBoolean("SYSTEMD_WRITE_SYSTEM_TOKEN") === false) return;
  try {
    ensureSystemToken(log);
  } catch (error) {
    // Some firmware refuses variables that it does not know. It boots without the token.
    if (!hasErrno(error, EINVAL)) throw error;
    log.warn(error.message);
  }
}

export async function install(settings: Settings): Promise<number> {
  const { root, entryDirectory: wish, optionTitle: title } = settings;
  // Whatever can be refused is settled before the first write.
  const { esp, xbootldr: boot = esp } = findBoth(settings);
  const binaries = sourceBinaries(settings);
  const token = findToken(settings.entryToken, { root });
  const entryDirectory = wantsEntryDirectory(token, { root, wish }) ? token.value : undefined;
  const keyFiles = settings.autoEnroll ? await (await import("./enrollment.ts")).enrollmentFiles(settings) : [];

  using _lock = lockPartition(esp);
  createLayout({ esp, boot, entryDirectory, report: log });
  for (const binary of binaries) installBinary(binary, { esp, report: log });
  if (entryDirectory !== undefined || !token.isMachineId) storeToken(token, { root });
  if (settings.writesSeed) refreshSeed(esp, log);
  for (const { path, content } of keyFiles) {
    makeDirectories(esp, parentPath(path));
    replaceFile(esp, path, { content, mode: 0o600 });
    log.info(`Wrote ${fullPath(esp, path)}`);
  }
  // Last, so that the firmware is never sent to a loader that is not all there.
  changingVariables(settings, () => {
    addFirmwareOption(esp, { title, comesFirst: true, report: log });
    if (settings.writesSeed) writeSystemToken();
  });
  return 0;
}

export function update(settings: Settings): number {
  const esp = findEspGracefully(settings);
  if (esp === undefined) return 0;
  using _lock = lockPartition(esp);
  if (!holdsLoader(esp)) {
    log.info(`Nothing is updated: systemd-boot is not installed on ${esp.path}`);
    return 0;
  }
  const outcomes = sourceBinaries(settings).map((binary) => updateBinary(binary, { esp, report: log }));
  if (outcomes.includes(false) && !settings.isGraceful) return 1;
  markEntriesDirectory(findXbootldr(settings) ?? esp, log);
  changingVariables(settings, () =>
    addFirmwareOption(esp, { title: settings.optionTitle, comesFirst: false, report: log }),
  );
  return 0;
}

export function remove(settings: Settings): number {
  const { root, entryDirectory: wish } = settings;
  const { esp, xbootldr: boot = esp } = findBoth(settings);
  const token = wish === false ? undefined : findToken(settings.entryToken, { root });
  const entryDirectory = token && wantsEntryDirectory(token, { root, wish }) ? token.value : undefined;

  using _lock = lockPartition(esp);
  const wasInstalled = holdsLoader(esp);
  // First, so that the firmware is never sent to a loader that is half gone.
  changingVariables(settings, () => {
    removeFirmwareOption(esp, log);
    for (const variable of SETTINGS_VARIABLES)
      if (removeVariable(variable)) log.info(`Removed the EFI variable ${variable}`);
  });
  removeLayout({ esp, boot, entryDirectory, report: log });
  if (!wasInstalled) throw new Failure(`systemd-boot was not installed on ${esp.path}`);
  return 0;
}

export function isInstalled(settings: Settings): number {
  const esp = findEspGracefully(settings);
  if (esp === undefined) return 1;
  const answer = holdsLoader(esp);
  if (!settings.isQuiet) printLine(answer ? "yes" : "no");
  return answer ? 0 : 1;
}

export function randomSeed(settings: Settings): number {
  const esp = findEspGracefully(settings);
  if (esp === undefined) return 0;
  using _lock = lockPartition(esp);
  refreshSeed(esp, log);
  changingVariables(settings, writeSystemToken);
  return 0;
}
