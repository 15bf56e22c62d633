// The musl build, and what it needs to run on Debian: musl's loader, a libstdc++ that is linked for musl from Debian's
// static one, and Debian's own libraries through musl-shim.c.

import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cached } from "./debian.ts";
import { mustRun, PROJECT, type RunOptions, type RunResult, run } from "./run.ts";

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

/** `which` is --defined-only or --undefined-only. */
export function dynamicSymbols(path: string, which: string): Set<string> {
  return new Set(mustRun(["nm", "--dynamic", which, "--format=just-symbols", path]).trim().split("\n"));
}

function searchPathFile(): string {
  const shim = join(import.meta.dir, "musl-shim.c");
  const directory = cached("musl-libraries", [Bun.version, readFileSync(shim, "utf8")], (into) => {
    const wanted = dynamicSymbols(muslExecutable(), "--undefined-only").difference(
      dynamicSymbols(MUSL_LOADER, "--defined-only"),
    );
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
    writeFileSync(join(into, "path"), `${into.replace(/\.partial$/, "")}\n/usr/lib/x86_64-linux-gnu\n`);
  });
  return join(directory, "path");
}

/** Runs a command in a mount namespace where the musl build finds its libraries, and is the one under test. */
export function withMusl(command: readonly string[], options: RunOptions = {}): RunResult {
  const script = `mount --bind "$0" ${SEARCH_PATH} && exec "$@"`;
  const env = { ...options.env, SDBOX_EXECUTABLE: muslExecutable() };
  return run(["unshare", "--mount", "sh", "-c", script, searchPathFile(), ...command], { ...options, env });
}
