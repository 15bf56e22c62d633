// The kernel command line, as kernel-command-line(7) describes its use by systemd's tools.

import { ENOENT, F_OK } from "../../native/libc/abi.ts";
import { canAccess, getEnv, ignoring } from "../../native/libc/mod.ts";
import { readString } from "../fs/read.ts";
import { getEnvBoolean } from "../text/boolean.ts";
import { splitWords } from "../text/words.ts";

export interface KernelOption {
  /** With "_" written as "-", since the two are the same in a name. */
  key: string;
  /** Undefined for a word without "=". */
  value: string | undefined;
}

export function isInInitrd(): boolean {
  return getEnvBoolean("SYSTEMD_IN_INITRD") ?? canAccess("/etc/initrd-release", F_OK);
}

/** The whole line; $SYSTEMD_PROC_CMDLINE stands in for it. */
export function readKernelCommandLine(): string {
  return getEnv("SYSTEMD_PROC_CMDLINE") ?? ignoring([ENOENT], () => readString("/proc/cmdline"))?.trimEnd() ?? "";
}

/** In the initrd, "rd.KEY" is returned as KEY; elsewhere it is left out. */
export function parseKernelOptions(line: string, { inInitrd }: { inInitrd: boolean }): KernelOption[] {
  return splitWords(line, { escapes: "keep", relaxed: true })
    .filter((word) => inInitrd || !word.startsWith("rd."))
    .map((word) => {
      const [, key = "", value] = /^(?:rd\.)?([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
      return { key: key.replaceAll("_", "-"), value };
    });
}

/** The options that apply at this stage of the boot, in order. */
export function kernelOptions(): KernelOption[] {
  return parseKernelOptions(readKernelCommandLine(), { inInitrd: isInInitrd() });
}
