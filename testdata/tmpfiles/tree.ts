// Scratch roots for systemd-tmpfiles, and what is in them.

import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readToEnd } from "../../core/fs/read.ts";
import { compareBytes } from "../../native/bytes.ts";
import { O_NOATIME, O_NOFOLLOW, O_PATH, O_RDONLY } from "../../native/libc/abi.ts";
import { getFileFlags, getXattr, listXattrs } from "../../native/libc/files/attributes.ts";
import { type Descriptor, fstat, open, readEntries, readLink, reopen } from "../../native/libc/mod.ts";
import { mustRun, type RunOptions, type RunResult, run, SDBOX } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";

/** A root with the user foo (555) and the group foo (777), after `script` has run in it. */
export function makeRoot(script = ":"): string {
  const root = scratchDirectory();
  mkdirSync(join(root, "etc"));
  writeFileSync(join(root, "etc/passwd"), "root:x:0:0::/root:/bin/sh\nfoo:x:555:777::/:/bin/sh\n");
  writeFileSync(join(root, "etc/group"), "root:x:0:\nfoo:x:777:\n");
  mustRun(["bash", "-ec", `umask 022; ${script}`], { cwd: root });
  return root;
}

/** Runs sdbox on `root` with the configuration `input` on standard input. `args` are separated by blanks. */
export function tmpfiles(root: string, { args = "--create", ...options }: RunOptions & { args?: string }): RunResult {
  const operands = options.input === undefined ? [] : ["-"];
  return run([SDBOX, "systemd-tmpfiles", `--root=${root}`, ...args.split(" "), ...operands], options);
}

/** `command` in a mount namespace where only `directory` is writable, after `script` has run there. */
export function confined(
  command: readonly string[],
  { directory, script = ":" }: { directory: string; script?: string },
) {
  const setUp = `mount --bind "$0" "$0"; mount -o remount,bind,ro /; cd "$0"; ${script}\nexec "$@"`;
  return ["unshare", "--mount", "bash", "-ec", setUp, directory, ...command];
}

function visit(file: Descriptor, path: string, describe: (file: Descriptor, path: string) => void): void {
  if (path !== "") describe(file, path);
  if (fstat(file).type !== "directory") return;
  using listing = reopen(file, O_RDONLY | O_NOATIME);
  const names = readEntries(listing).map(({ name }) => name);
  for (const name of names.sort(compareBytes)) {
    using child = open(name, O_PATH | O_NOFOLLOW, { at: file });
    visit(child, path === "" ? name : `${path}/${name}`, describe);
  }
}

/** The paths below `root`, without /etc. */
export function pathsIn(root: string): string[] {
  const paths: string[] = [];
  using top = open(root, O_PATH);
  visit(top, "", (_, path) => paths.push(path));
  return paths.filter((path) => !/^etc(\/|$)/.test(path));
}

/** One line for each file: everything that systemd-tmpfiles can change. ACLs show as extended attributes. */
export function snapshot(root: string): string[] {
  const lines: string[] = [];
  const yesterday = Date.now() / 1000 - 86400;
  using top = open(root, O_PATH);
  visit(top, "", (file, path) => {
    const { type, mode, uid, gid, links, node, modified } = fstat(file);
    const facts: unknown[] = [path, type, mode.toString(8), `${uid}:${gid}`];
    if (type === "symlink") facts.push(readLink("", { at: file }));
    if (type === "character" || type === "block") facts.push(`${node.major}:${node.minor}`);
    if (type === "file" || type === "directory") {
      using opened = reopen(file, O_RDONLY | O_NOATIME);
      facts.push(`flags=${getFileFlags(opened).toString(16)}`);
      // Not for a directory: systemd does not always give it its times back after cleaning.
      if (type === "file") facts.push(modified.seconds < yesterday ? "old" : "new");
      if (type === "file") facts.push(`links=${links}`, JSON.stringify(readToEnd(opened).toString("latin1")));
    }
    for (const name of listXattrs(file).sort()) facts.push(`${name}=${getXattr(file, name)?.toString("hex")}`);
    lines.push(facts.join(" "));
  });
  return lines;
}
