// Reading EFI variables through efivarfs, where each is a file: four bytes of attributes, then the value.

import { ENOENT, F_OK } from "../../native/libc/abi.ts";
import { canAccess, ignoring, listDirectory } from "../../native/libc/mod.ts";
import { readFile } from "../fs/read.ts";
import { isInContainer } from "../system/container.ts";
import { decodeUtf16 } from "./encoding.ts";

const EFIVARFS = "/sys/firmware/efi/efivars";
export const ATTRIBUTES_SIZE = 4;
export const GLOBAL_VENDOR = "8be4df61-93ca-11d2-aa0d-00e098032b8c";

/** A variable's name, a dash, and its vendor's GUID. */
export type Variable = `${string}-${string}`;

/** One of the variables that the UEFI specification defines. */
export const globalVariable = (name: string): Variable => `${name}-${GLOBAL_VENDOR}`;

/** A variable of the Boot Loader Interface, which systemd-boot and systemd-stub set: Loader… and Stub…. */
export const loaderVariable = (name: string): Variable => `${name}-4a67b082-0a4c-41cf-b6c7-440b29bb8c4f`;

export const variablePath = (variable: Variable): string => `${EFIVARFS}/${variable}`;

let bootedWithEfi: boolean | undefined;

/** Whether this system was started by UEFI firmware; never in a container. */
export function isEfiBoot(): boolean {
  bootedWithEfi ??= canAccess("/sys/firmware/efi", F_OK) && !isInContainer();
  return bootedWithEfi;
}

/** The value; undefined if the variable is not set or the system was not started by UEFI. */
export function readVariable(variable: Variable): Buffer | undefined {
  const content = isEfiBoot() ? ignoring([ENOENT], () => readFile(variablePath(variable))) : undefined;
  // A file that was created but never written is not a variable yet.
  return content === undefined || content.length < ATTRIBUTES_SIZE ? undefined : content.subarray(ATTRIBUTES_SIZE);
}

/** The value of a variable that holds UTF-16 text. */
export function readTextVariable(variable: Variable): string | undefined {
  const value = readVariable(variable);
  return value === undefined ? undefined : decodeUtf16(value);
}

/** The value of a variable that holds a 64-bit mask. */
export function readMaskVariable(variable: Variable): bigint | undefined {
  const value = readVariable(variable);
  return value?.length === 8 ? value.readBigUInt64LE() : undefined;
}

export function listVariables(): string[] {
  return (isEfiBoot() ? (ignoring([ENOENT], () => listDirectory(EFIVARFS)) ?? []) : []).map(({ name }) => name);
}
