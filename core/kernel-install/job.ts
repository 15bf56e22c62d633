// One kernel being added or removed, as the built-in steps see it, and the files of /etc/kernel that they share.

import { compareBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { ENOENT, F_OK } from "../../native/libc/abi.ts";
import { canAccess, ignoring, listDirectory } from "../../native/libc/mod.ts";
import type { Reporter } from "../boot/changes.ts";
import { configRoot } from "../boot/token.ts";
import { joinPath } from "../fs/path.ts";
import { readFile, readString } from "../fs/read.ts";
import { isInContainer } from "../system/container.ts";
import { configLines } from "../text/config-text.ts";
import { findConfig } from "../uki/config.ts";
import type { Recipe } from "../uki/recipe.ts";
import type { Context } from "./context.ts";

export interface Job extends Context {
  stagingArea: string;
  /** `info` is for --verbose. */
  report: Reporter;
  buildUki(recipe: Recipe, output: string): Promise<void>;
  /** Is told of the file that the boot loader will start, once it is in place. */
  onInstalled(path: string): Promise<void>;
}

export interface BuiltInStep {
  add(job: Job & { image: string }): void | Promise<void>;
  remove?(job: Job): void;
}

/** The path of a file of /etc/kernel, or of its stand-in in one of the `others`. */
export function findKernelConfig(name: string, others: readonly string[] = ["/usr/lib/kernel"]): string | undefined {
  const chosen = configRoot();
  return findConfig(chosen === undefined ? ["/etc/kernel", ...others] : [chosen], name);
}

const linesOf = (path: string): string[] => configLines(readFile(path), path);

/** "+3" if new entries get three tries, else "". */
export function triesSuffix(): string {
  const path = findKernelConfig("tries", []);
  const tries = path && (linesOf(path)[0] ?? "").trim();
  if (tries === undefined || /^\d+$/.test(tries)) return tries === undefined ? "" : `+${tries}`;
  throw new Failure(`${path}:1: expected the number of tries, not '${tries}'`);
}

/** The blob that /etc/kernel/devicetree names, from this kernel's own. */
export function deviceTreeOf({ version }: Job): string | undefined {
  const path = findKernelConfig("devicetree");
  const name = path && linesOf(path)[0]?.trim();
  if (!name) return undefined;
  const places = [`/lib/firmware/${version}/device-tree`, `/lib/linux-image-${version}`, `/lib/modules/${version}/dtb`];
  const found = findConfig(places, name);
  if (found === undefined) throw new Failure(`${path}:1: cannot find ${name} in ${places.join(", ")}`);
  return found;
}

/** The words of /etc/kernel/cmdline, or else of this boot. Undefined if neither applies. */
export function configuredCmdline({ skipsComments }: { skipsComments: boolean }): string[] | undefined {
  const wordsOf = (text: string): string[] => text.split(/[ \t\n]+/).filter((word) => word !== "");
  const path = findKernelConfig("cmdline");
  if (path !== undefined)
    return linesOf(path)
      .filter((line) => !(skipsComments && /^\s*#/.test(line)))
      .flatMap(wordsOf);
  if (configRoot() !== undefined || isInContainer()) return undefined;
  // The boot loader added these two for the running kernel.
  return wordsOf(ignoring([ENOENT], () => readString("/proc/cmdline")) ?? "").filter(
    (word) => !/^(BOOT_IMAGE|initrd)=/.test(word),
  );
}

/** An entry that is named after the machine ID also passes it on, for the time before /etc is mounted. */
export function withMachineId(words: readonly string[], { token, machineId }: Job): readonly string[] {
  const isWanted = token.value === machineId && !words.some((word) => word.includes("systemd.machine_id="));
  return isWanted ? [...words, `systemd.machine_id=${machineId}`] : words;
}

/** Staged microcode, the initrds that were named, and staged initrds. */
export function initrdsOf({ stagingArea, initrds }: Job): string[] {
  const names = listDirectory(stagingArea)
    .map(({ name }) => name)
    .sort(compareBytes);
  const staged = (prefix: string): string[] =>
    names.filter((name) => name.startsWith(prefix)).map((name) => joinPath(stagingArea, name));
  return [...staged("microcode"), ...initrds, ...staged("initrd")];
}

export const exists = (path: string): boolean => canAccess(path, F_OK);
