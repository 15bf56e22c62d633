// What the firmware says of itself.

import { ENOENT } from "../../native/libc/abi.ts";
import { ignoring } from "../../native/libc/mod.ts";
import { readString } from "../fs/read.ts";
import { globalVariable, readMaskVariable, readVariable } from "./variables.ts";

export type SecureBootMode = "unsupported" | "disabled" | "setup" | "audit" | "user" | "deployed" | "unknown";

/** By the variables that are 1, as in the UEFI specification's "Secure Boot Modes". */
const SECURE_BOOT_MODES: Readonly<Record<string, SecureBootMode>> = {
  "": "disabled",
  SetupMode: "setup",
  "SetupMode AuditMode": "audit",
  SecureBoot: "user",
  "SecureBoot DeployedMode": "deployed",
};

export function secureBootMode(): SecureBootMode {
  if (readVariable(globalVariable("SecureBoot")) === undefined) return "unsupported";
  const names = ["SecureBoot", "SetupMode", "AuditMode", "DeployedMode"];
  return SECURE_BOOT_MODES[names.filter((name) => readVariable(globalVariable(name))?.[0]).join(" ")] ?? "unknown";
}

export const isSecureBootOn = (): boolean => readVariable(globalVariable("SecureBoot"))?.[0] === 1;

/** UEFI's name for the processor that we run on. */
export const NATIVE_ARCHITECTURE = process.arch === "arm64" ? "aa64" : "x64";

/** As NATIVE_ARCHITECTURE, except on the x86-64 machines that have 32-bit firmware. */
export function firmwareArchitecture(): string {
  const wordSize = ignoring([ENOENT], () => readString("/sys/firmware/efi/fw_platform_size"));
  return NATIVE_ARCHITECTURE === "x64" && wordSize?.trim() === "32" ? "ia32" : NATIVE_ARCHITECTURE;
}

export const OS_INDICATIONS = globalVariable("OsIndications");
export const BOOT_TO_FIRMWARE_SETUP = 1n;

export type SetupRequest = "active" | "supported" | "not supported";

/** Whether the next boot will stop in the firmware's set-up screen, or could be made to. */
export function setupRequest(): SetupRequest {
  const supported = readMaskVariable(globalVariable("OsIndicationsSupported")) ?? 0n;
  if ((supported & BOOT_TO_FIRMWARE_SETUP) === 0n) return "not supported";
  return (readMaskVariable(OS_INDICATIONS) ?? 0n) & BOOT_TO_FIRMWARE_SETUP ? "active" : "supported";
}
