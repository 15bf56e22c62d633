// Debian packages for the system tests: some installed on the machine, others only unpacked into a tree.

import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { LOCK_EX, O_CREAT, O_RDWR } from "../../native/libc/abi.ts";
import { lock, open } from "../../native/libc/mod.ts";
import { mustRun, run } from "./run.ts";
import { cacheDirectory } from "./scratch.ts";

/** apt needs the proxy settings of the real environment. */
const APT = { env: { ...process.env, DEBIAN_FRONTEND: "noninteractive" } };

/** The names in every packages/*.`kind` file: one a line, with # comments. */
export function packageList(kind: string): string[] {
  const lists = new Bun.Glob(`packages/*.${kind}`).scanSync({ cwd: import.meta.dir, absolute: true });
  const text = [...lists].map((path) => readFileSync(path, "utf8")).join("\n");
  return [...new Set(text.replace(/#.*/g, "").split(/\s+/))].filter((name) => name !== "").sort();
}

function isInstalled(name: string): boolean {
  return run(["dpkg-query", "--status", name]).stdout.includes("Status: install ok installed");
}

/** Installs what packages/*.host name, if anything is missing. */
export function installHostPackages(): void {
  const missing = packageList("host").filter((name) => !isInstalled(name));
  if (missing.length === 0) return;
  console.error(`Installing ${missing.join(" ")}`);
  mustRun(["apt-get", "-qq", "update"], APT);
  mustRun(
    ["apt-get", "-qq", "-o", "DPkg::Lock::Timeout=300", "install", "-y", "--no-install-recommends", ...missing],
    APT,
  );
}

/** The cached directory for `name` and `inputs`. `make` fills it the first time, under a lock. */
export function cached(name: string, inputs: unknown, make: (directory: string) => void): string {
  const directory = join(cacheDirectory(), `${name}-${Bun.hash(JSON.stringify(inputs)).toString(16)}`);
  if (existsSync(directory)) return directory;
  using guard = open(`${directory}.lock`, O_RDWR | O_CREAT);
  lock(guard, LOCK_EX);
  if (existsSync(directory)) return directory;
  console.error(`Preparing ${directory}`);
  const partial = `${directory}.partial`;
  rmSync(partial, { recursive: true, force: true });
  mkdirSync(partial);
  make(partial);
  renameSync(partial, directory);
  return directory;
}

/** The Debian archive that this machine's apt uses. */
export function debianMirror(): string {
  const targets = mustRun(["apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)"], APT);
  const mirror = targets.split("\n").find((uri) => uri.endsWith("/debian/"));
  if (mirror === undefined) throw new Error("Cannot find a Debian archive among apt's sources");
  return mirror;
}

/** Unpacks `packages` of a Debian `suite` with all they depend on. No maintainer script runs. */
export function unpackPackages(suite: string, packages: readonly string[], tree: string): void {
  const state = join(tree, ".apt");
  for (const directory of ["lists/partial", "archives/partial", "none"])
    mkdirSync(join(state, directory), { recursive: true });
  writeFileSync(join(state, "status"), "");
  const keyring = "/usr/share/keyrings/debian-archive-keyring.gpg";
  writeFileSync(join(state, "sources.list"), `deb [signed-by=${keyring}] ${debianMirror()} ${suite} main\n`);
  const settings = [
    `Dir::Etc::SourceList=${state}/sources.list`,
    `Dir::Etc::SourceParts=${state}/none`,
    `Dir::State::Lists=${state}/lists`,
    `Dir::State::Status=${state}/status`,
    `Dir::Cache=${state}`,
  ];
  const apt = ["apt-get", "-qq", ...settings.flatMap((setting) => ["-o", setting])];
  mustRun([...apt, "update"], APT);
  mustRun([...apt, "install", "-y", "--download-only", "--no-install-recommends", ...packages], APT);
  for (const name of readdirSync(join(state, "archives"))) {
    if (name.endsWith(".deb")) mustRun(["dpkg", "-x", join(state, "archives", name), tree]);
  }
  rmSync(state, { recursive: true });
  for (const name of ["bin", "sbin", "lib", "lib64"]) {
    if (!existsSync(join(tree, name))) symlinkSync(`usr/${name}`, join(tree, name));
  }
}
