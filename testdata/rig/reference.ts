// Real systemd, unpacked from Debian and run through its own dynamic loader. Nothing is installed.

import { existsSync } from "node:fs";
import { join } from "node:path";
import { byArchitecture } from "../../native/abi.ts";
import { cached, packageList, unpackPackages } from "./debian.ts";
import { type RunOptions, type RunResult, run } from "./run.ts";

/** Debian 13 has systemd 257; "sid" has the newest. */
export type Suite = "trixie" | "sid";

const LOADER = byArchitecture({
  x64: "x86_64-linux-gnu/ld-linux-x86-64.so.2",
  arm64: "aarch64-linux-gnu/ld-linux-aarch64.so.1",
});

const roots = new Map<Suite, string>();

/** The unpacked tree, fetched on first use. */
export function referenceRoot(suite: Suite = "trixie"): string {
  const packages = packageList("reference");
  return roots.getOrInsertComputed(suite, () =>
    cached(`systemd-${suite}`, packages, (tree) => unpackPackages(suite, packages, tree)),
  );
}

/** The words that start `tool`. */
export function referenceCommand(tool: string, suite: Suite = "trixie"): string[] {
  const root = referenceRoot(suite);
  const path = ["usr/bin", "usr/sbin", "usr/lib/systemd"]
    .map((directory) => join(root, directory, tool))
    .find(existsSync);
  if (path === undefined) throw new Error(`Debian ${suite} has no ${tool} among packages/*.reference`);
  const loader = join(root, "usr/lib", LOADER);
  const libraries = join(loader, "..");
  return [loader, "--library-path", `${libraries}:${libraries}/systemd`, "--argv0", tool, path];
}

/** As sdbox() in run.ts: `args` starts with the tool's name. */
export function reference(
  [tool = "", ...args]: readonly string[],
  options: RunOptions & { suite?: Suite } = {},
): RunResult {
  return run([...referenceCommand(tool, options.suite), ...args], options);
}
