// Small systems in scratch directories, with the ESP at /efi and XBOOTLDR at /boot.

import { mkdirSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { type Files, writeFiles } from "../rig/guest/images.ts";
import { type RunOptions, type RunResult, sdbox } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";
import { peImage } from "./pe.ts";

export const TRUSTED_PATHS = { SYSTEMD_ESP_PATH: "/efi", SYSTEMD_XBOOTLDR_PATH: "/boot" };
export const SOURCES = "usr/lib/systemd/boot/efi";

export function makeSystem(files: Files = {}): string {
  const root = scratchDirectory();
  for (const name of ["efi", "boot"]) mkdirSync(join(root, name));
  writeFiles(root, { "etc/os-release": "ID=testos\n", ...files });
  return root;
}

export function bootctl(root: string, args: readonly string[], options: RunOptions = {}): RunResult {
  return sdbox(["bootctl", `--root=${root}`, ...args], { ...options, env: { ...TRUSTED_PATHS, ...options.env } });
}

/** The regular files below `directory`, sorted. */
export function filesBelow(directory: string): string[] {
  const names = readdirSync(directory, { recursive: true, encoding: "utf8" });
  return names.filter((name) => statSync(join(directory, name), { throwIfNoEntry: false })?.isFile()).sort();
}

export function loaderImage(info: string, options: Parameters<typeof peImage>[1] = {}): Buffer {
  return peImage([[".sdmagic", `#### LoaderInfo: ${info} ####`]], options);
}

export function ukiImage(osRelease: string, more: Parameters<typeof peImage>[0] = []): Buffer {
  return peImage([[".osrel", osRelease], [".linux", "kernel"], ...more]);
}
