// The musl build, and what it needs to run on Debian: musl's loader, a libstdc++ that is linked for musl from Debian's
// static one, and Debian's own libraries through musl-shim.c.

import { copyFileSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cached } from "./debian.ts";
import { mustRun, PROJECT, type RunOptions, type RunResult, run } from "./run.ts";
import { scratchDirectory } from "./scratch.ts";

export const MUSL_LOADER = "/lib/ld-musl-x86_64.so.1";
const SEARCH_PATH = "/etc/ld-musl-x86_64.path";
const EXECUTABLE = join(PROJECT, "dist/sdbox-linux-x64-musl");

/** Built anew whenever dist/sdbox has been. */
export function muslExecutable(): string {
  const builtAt = (path: string): number => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (builtAt(EXECUTABLE) <= builtAt(join(PROJECT, "dist/sdbox")))
    mustRun([process.execPath, "build.ts", "--target=linux-x64-musl"], { env: process.env });
  return EXECUTABLE;
}

export function dynamicSymbols(path: string): Set<string> {
  return new Set(mustRun(["nm", "--dynamic", "--format=just-symbols", path]).trim().split("\n"));
}

function searchPathFile(): string {
  const shim = join(import.meta.dir, "musl-shim.c");
  const directory = cached("musl-libraries", [Bun.version, readFileSync(shim, "utf8")], (into) => {
    const wanted = dynamicSymbols(muslExecutable())
      .values()
      .filter((name) => /^(_Z|__cxa_|__dynamic_cast|__once_proxy)/.test(name));
    const archive = mustRun(["g++", "-print-file-name=libstdc++.a"]).trim();
    const options = [
      "-shared",
      "-fPIC",
      "-O",
      "-w",
      "-Wl,--gc-sections",
      ...[...wanted].map((name) => `-Wl,-u,${name}`),
    ];
    mustRun(["musl-gcc", ...options, "-o", join(into, "libstdc++.so.6"), shim, archive]);
  });
  // Other users cannot go where the cache is.
  const copy = scratchDirectory();
  copyFileSync(join(directory, "libstdc++.so.6"), join(copy, "libstdc++.so.6"));
  // Some of Debian's libraries name glibc's loader among their needs.
  symlinkSync("libstdc++.so.6", join(copy, "ld-linux-x86-64.so.2"));
  writeFileSync(join(copy, "path"), `${copy}\n/usr/lib/x86_64-linux-gnu\n`);
  return join(copy, "path");
}

/** Runs a command in a mount namespace where the musl build finds its libraries, and is the one under test. */
export function withMusl(command: readonly string[], options: RunOptions = {}): RunResult {
  const script = `mount --bind "$0" ${SEARCH_PATH} && exec "$@"`;
  const env = { ...options.env, SDBOX_EXECUTABLE: muslExecutable() };
  return run(["unshare", "--mount", "sh", "-c", script, searchPathFile(), ...command], { ...options, env });
}
