// Gathers the status. A part that cannot be read is reported, and the others are still shown.

import { FALLBACK_DIRECTORY, installedLoaders, LOADER_DIRECTORY } from "../../core/boot/binaries.ts";
import { statusOf } from "../../core/boot/files.ts";
import { type Partition, type Role, trustedPartition } from "../../core/boot/partitions.ts";
import { RANDOM_SEED } from "../../core/boot/random-seed.ts";
import { readFirmwareStatus } from "../../core/boot/status.ts";
import { findToken } from "../../core/boot/token.ts";
import { isEfiBoot } from "../../core/efi/variables.ts";
import { Failure } from "../../native/failure.ts";
import { printJson } from "../shared/output/json.ts";
import { log } from "../shared/output/log.ts";
import { startPager } from "../shared/output/pager.ts";
import { loadMenu } from "./entries.ts";
import { findEsp, findXbootldr } from "./locate.ts";
import type { Settings } from "./settings.ts";
import type { Status } from "./status-facts.ts";
import { statusJson } from "./status-json.ts";
import { printStatus } from "./status-text.ts";

function attempt<T>(work: () => T, report: (message: string) => void): T | undefined {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    report(error.message);
    return undefined;
  }
}

/** A directory that was named is shown even if it fails the checks; the status changes nothing. */
function unchecked(role: Role, path: string | undefined, { root }: Settings): Partition | undefined {
  return path === undefined ? undefined : attempt(() => trustedPartition(role, { root, path }), log.debug);
}

export function status(settings: Settings): number {
  const { root, json, entryToken } = settings;
  let exitStatus = 0;
  const fail = (message: string): void => {
    log.error(message);
    exitStatus = 1;
  };
  const esp =
    attempt(() => findEsp(settings), settings.isQuiet ? log.debug : log.warn) ??
    unchecked("esp", settings.espPath, settings);
  const xbootldr =
    attempt(() => findXbootldr(settings), log.warn) ?? unchecked("xbootldr", settings.bootPath, settings);
  const hasPartition = esp !== undefined || xbootldr !== undefined;
  const loadersOn = (partition: Partition): Status["loaders"] =>
    [LOADER_DIRECTORY, FALLBACK_DIRECTORY].flatMap((directory) => installedLoaders(partition, directory));
  let loadersFailure: string | undefined;
  const loaders =
    esp &&
    attempt(
      () => loadersOn(esp),
      (message) => {
        fail(message);
        loadersFailure = message.replace(/^.*: /s, "");
      },
    );
  const gathered: Status = {
    firmware: root === undefined && isEfiBoot() ? attempt(readFirmwareStatus, fail) : undefined,
    esp,
    xbootldr,
    loaders,
    loadersFailure,
    hasSeed: esp && attempt(() => statusOf(esp, RANDOM_SEED) !== undefined, log.debug),
    // systemd's status passes over the machine ID, which install does not. The text keeps to that.
    token: attempt(() => findToken(entryToken, { root, skipsMachineId: json === "off" }).value, log.debug),
    menu: hasPartition ? attempt(() => loadMenu({ esp, xbootldr }, settings), fail) : undefined,
  };
  if (settings.usesPager) startPager();
  if (json === "off") printStatus(gathered);
  else printJson(statusJson(gathered), json);
  return exitStatus;
}
