// The commands that only set an EFI variable.

import * as loader from "../../core/boot/loader-interface.ts";
import { encodeUtf16 } from "../../core/efi/encoding.ts";
import { BOOT_TO_FIRMWARE_SETUP, OS_INDICATIONS, setupRequest } from "../../core/efi/firmware.ts";
import { isEfiBoot, readMaskVariable, readTextVariable, type Variable } from "../../core/efi/variables.ts";
import { removeVariable, writeVariable } from "../../core/efi/write.ts";
import { parseBoolean } from "../../core/text/boolean.ts";
import { parseTimeSpan, SECOND } from "../../core/time/span.ts";
import { Failure } from "../../native/failure.ts";
import { UsageError } from "../shared/exit.ts";
import { log } from "../shared/output/log.ts";
import { printLine } from "../shared/output/stdout.ts";
import type { Action, Settings } from "./settings.ts";

const ENTRY_ALIASES = new Map([
  ["@current", loader.SELECTED_ENTRY],
  ["@default", loader.DEFAULT_ENTRY],
  ["@oneshot", loader.ONESHOT_ENTRY],
]);

/** The timeout that means "wait for a key". */
const FOR_EVER = 2 ** 32 - 1;

function entryValue(text: string): string {
  if (!text.isWellFormed()) throw new UsageError(`Cannot use '${text}' as an ID: it is not valid UTF-8`);
  if (!text.startsWith("@") || text === loader.SAVED) return text;
  const variable = ENTRY_ALIASES.get(text);
  if (variable === undefined) {
    throw new UsageError(
      `Unknown ID '${text}'; the special ones are ${[...ENTRY_ALIASES.keys(), loader.SAVED].join(", ")}`,
    );
  }
  const id = readTextVariable(variable);
  if (id === undefined) throw new Failure(`Cannot resolve ${text}: the EFI variable ${variable} is not set`);
  return id;
}

function timeoutValue(text: string, { isGraceful }: Settings): string {
  if (text === "menu-force") return String(FOR_EVER);
  if (text === "menu-hidden") return "0";
  if (text === "menu-disabled") {
    if (loader.readStage("Loader").features.includes("menuDisable")) return text;
    if (!isGraceful)
      throw new Failure(`Cannot set ${text}: the boot loader does not support it; --graceful sets it anyway`);
    log.warn(`The boot loader does not support ${text}`);
    return text;
  }
  const span = parseTimeSpan(text);
  if (span === undefined) {
    throw new UsageError(
      `Cannot use '${text}' as a timeout: expected a time span, menu-force, menu-hidden or menu-disabled`,
    );
  }
  const seconds = Math.floor(span / SECOND);
  if (seconds > FOR_EVER && Number.isFinite(seconds)) log.warn(`A timeout of ${text} is stored as menu-force`);
  return String(Math.min(seconds, FOR_EVER));
}

function requireVariables({ variables }: Settings): void {
  if (variables === false) throw new UsageError("This command sets an EFI variable, which the options forbid");
  if (!isEfiBoot()) throw new Failure("Cannot set an EFI variable: this is a container, or was not booted with UEFI");
}

/** An empty operand unsets the variable. */
function setter(variable: Variable, toValue: (text: string, settings: Settings) => string): Action {
  return (settings, text: string) => {
    requireVariables(settings);
    if (loader.readStage("Loader").product === undefined) {
      throw new Failure(
        "Cannot set the variable: the boot loader that ran does not follow the Boot Loader Interface, or efivarfs is not mounted",
      );
    }
    if (text === "") removeVariable(variable);
    else writeVariable(variable, encodeUtf16(toValue(text, settings)));
    return 0;
  };
}

export const setDefault = setter(loader.DEFAULT_ENTRY, entryValue);
export const setOneshot = setter(loader.ONESHOT_ENTRY, entryValue);
export const setTimeout = setter(loader.TIMEOUT, timeoutValue);
export const setOneshotTimeout = setter(loader.ONESHOT_TIMEOUT, timeoutValue);

const QUERY_STATUS = { active: 0, supported: 1, "not supported": 2 };

export function toggleSetupRequest(): void {
  const value = Buffer.alloc(8);
  value.writeBigUInt64LE((readMaskVariable(OS_INDICATIONS) ?? 0n) ^ BOOT_TO_FIRMWARE_SETUP);
  writeVariable(OS_INDICATIONS, value);
}

export function rebootToFirmware(settings: Settings, text?: string): number {
  const state = setupRequest();
  if (text === undefined) {
    printLine(state);
    return QUERY_STATUS[state];
  }
  const isWanted = parseBoolean(text);
  if (isWanted === undefined) throw new UsageError(`Cannot use '${text}' for reboot-to-firmware: expected yes or no`);
  requireVariables(settings);
  if (state === "not supported") throw new Failure("Cannot set reboot-to-firmware: the firmware does not support it");
  if (isWanted !== (state === "active")) toggleSetupRequest();
  return 0;
}
