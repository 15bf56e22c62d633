// `has-tpm2`, which both systemd-analyze and systemd-creds have.

import { isInContainer } from "../../../core/system/container.ts";
import { listTpmDevices } from "../../../core/tpm/devices.ts";
import { firmwareHasTpm } from "../../../core/tpm/support.ts";
import { F_OK } from "../../../native/libc/abi.ts";
import { canAccess } from "../../../native/libc/mod.ts";
import { nativeLibrary } from "../../../native/library.ts";
import { FEATURE } from "../../../native/tss2/library.ts";
import { paint } from "../output/color.ts";
import { printLine } from "../output/stdout.ts";

const LIBRARIES = ["libtss2-esys.so.0", "libtss2-rc.so.0", "libtss2-mu.so.0"];

/** Returns the exit status, which has a bit for each part that is missing. */
export function reportTpmSupport(_: string[], { quiet }: { quiet?: boolean }): number {
  const libraries = LIBRARIES.map((name) => [name, nativeLibrary(name, FEATURE).isAvailable()] as const);
  // A container sees the sysfs of its host, but cannot use that TPM.
  const isOwnKernel = !isInContainer();
  const parts = Object.entries({
    firmware: firmwareHasTpm(),
    driver: isOwnKernel && listTpmDevices().length > 0,
    system: true,
    subsystem: isOwnKernel && canAccess("/sys/class/tpmrm", F_OK),
    libraries: libraries.every(([, isThere]) => isThere),
  });
  const status = parts.reduce((bits, [, isThere], bit) => (isThere ? bits : bits | (1 << bit)), 0);
  if (quiet) return status;
  const signed = ([name, isThere]: readonly [string, boolean]): string =>
    isThere ? paint("green", `+${name}`) : paint("red", `-${name}`);
  printLine(status === 0 ? paint("green", "yes") : paint("boldYellow", "partial"));
  for (const part of parts) printLine(signed(part));
  for (const library of libraries) printLine(`  ${signed(library)}`);
  return status;
}
