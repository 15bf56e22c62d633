// The kernel command line as systemd sees it: in a container, the arguments of process 1 stand in for it.

import { tryReadString } from "../../native/libc/files/quiet-read.ts";
import { getEnv } from "../../native/libc/mod.ts";
import { isInContainer } from "../system/container.ts";
import { isInInitrd, type KernelOption, parseKernelOptions, readKernelCommandLine } from "../system/kernel-cmdline.ts";
import { parseBoolean } from "../text/boolean.ts";
import { splitWords } from "../text/words.ts";

export function commandLine(): string {
  if (getEnv("SYSTEMD_PROC_CMDLINE") !== undefined || !isInContainer()) return readKernelCommandLine();
  const words = (tryReadString("/proc/1/cmdline") ?? "").split("\0").slice(1, -1);
  return words.flatMap((word) => (word.startsWith("-") ? [] : `'${word.replaceAll("'", `'"'"'`)}'`)).join(" ");
}

/** Its options that apply at this stage of the boot, in order. */
export function commandLineOptions(): KernelOption[] {
  return parseKernelOptions(commandLine(), { inInitrd: isInInitrd() });
}

/** Whether one of `assignments` is `wanted`, or assigns to it. */
export function hasAssignment(assignments: readonly string[], wanted: string): boolean {
  return assignments.some((word) => word === wanted || (!wanted.includes("=") && word.startsWith(`${wanted}=`)));
}

export function isOnCommandLine(wanted: string): boolean {
  return hasAssignment(splitWords(commandLine(), { escapes: "keep", relaxed: true }), wanted);
}

/** A yes-or-no option; undefined if it is absent or neither. With `inInitrd`, it may also start with "rd.". */
export function kernelSwitch(name: string, { inInitrd = false } = {}): boolean | undefined {
  const option = parseKernelOptions(commandLine(), { inInitrd }).findLast(({ key }) => key === name);
  return option && parseBoolean(option.value ?? "yes");
}
