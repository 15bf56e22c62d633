// Decides what to add to a tree that may already hold another program's files.

import { Failure } from "../../native/failure.ts";
import { stat } from "../../native/libc/mod.ts";
import { ownExecutable } from "../../native/libc/self.ts";
import { baseName, joinPath, parentPath } from "../fs/path.ts";
import { readFile } from "../fs/read.ts";
import { baselineBuild } from "../install/libraries.ts";
import { type Item, ownerOf } from "../install/mod.ts";
import { libcPath } from "../system/loader.ts";
import type { InitrdTree } from "./tree.ts";

const BIN = "/usr/bin";
const SEARCHED_DIRECTORIES = [BIN, "/usr/sbin", "/bin", "/sbin"];
const LIBEXEC = "/usr/lib/systemd";
const UDEV_DAEMONS = ["/usr/lib/systemd/systemd-udevd", "/lib/systemd/systemd-udevd"];
const LARGEST_LIBRARY = 1024 ** 3;

function hasSameBytes(a: string, b: string): boolean {
  const [first, second] = [stat(a), stat(b)];
  if (first.type !== "file" || first.size !== second.size) return false;
  return readFile(a, { limit: LARGEST_LIBRARY }).equals(readFile(b, { limit: LARGEST_LIBRARY }));
}

/** Each library under its real name, with a link from the name that is looked for, as ldconfig expects. */
export function libraryItems(tree: InitrdTree, files: ReadonlyMap<string, string>, { force = false }): Item[] {
  // An initrd may have no ld.so.cache, and the loader searches libc's directory without one.
  const directory = parentPath(baselineBuild(libcPath()));
  return [...files].flatMap(([wanted, source]) => {
    const path = wanted.startsWith("/") ? wanted : joinPath(directory, baseName(wanted));
    const existing = tree.find(path);
    if (existing !== undefined && hasSameBytes(existing, source)) return [];
    // Libraries of two systems need not work together, and nobody would find out before the boot.
    if (existing !== undefined && !force)
      throw new Failure(`Cannot copy ${source}: ${existing} is another version, and is kept unless --force is given`);
    const name = baseName(source);
    const copy = { path: joinPath(parentPath(path), name), executable: source };
    return name === baseName(path) ? [copy] : [copy, { path, link: name }];
  });
}

export function executableItem(tree: InitrdTree, { force = false }): Item {
  const item = { path: `${BIN}/sdbox`, executable: ownExecutable() };
  const existing = tree.find(item.path, { follow: false });
  if (existing === undefined || force || ownerOf({ ...item, path: existing }) === "sdbox") return item;
  throw new Failure(`Cannot copy sdbox: ${existing} is not from sdbox, and is kept unless --force is given`);
}

/** systemd-udevd is a link to udevadm, and stays the daemon unless ours is asked for: so it gets the old program for itself. */
function rescueUdevDaemon(tree: InitrdTree): Item[] {
  const udevadms = SEARCHED_DIRECTORIES.map((directory) => tree.find(`${directory}/udevadm`));
  const isShared = (path: string) => udevadms.includes(tree.find(path) ?? "");
  const path = UDEV_DAEMONS.find(isShared);
  return path === undefined ? [] : [{ path, executable: tree.find(path) as string }];
}

/**
 * A program of the same name anywhere on the PATH is neither replaced nor hidden without `force`.
 * The `internal` names are linked in /usr/lib/systemd too.
 */
export function linkItems(
  tree: InitrdTree,
  names: readonly string[],
  { force = false, internal }: { force?: boolean; internal: readonly string[] },
): { items: Item[]; kept: string[] } {
  const items: Item[] = [];
  const kept: string[] = [];
  const executable = tree.find(`${BIN}/sdbox`);
  for (const name of names) {
    const isInternal = internal.includes(name);
    const directories = isInternal ? [...SEARCHED_DIRECTORIES, LIBEXEC, "/lib/systemd"] : SEARCHED_DIRECTORIES;
    const others = directories
      .map((directory) => `${directory}/${name}`)
      .filter((path) => {
        const entry = tree.find(path, { follow: false });
        if (entry === undefined || ownerOf({ path: entry, link: "sdbox" }) === "sdbox") return false;
        return executable === undefined || tree.find(path) !== executable;
      });
    if (others[0] !== undefined && !force) {
      kept.push(others[0]);
      continue;
    }
    if (others.length > 0 && name === "udevadm" && !names.includes("systemd-udevd"))
      items.push(...rescueUdevDaemon(tree));
    if (isInternal) others.push(`${LIBEXEC}/${name}`);
    // The link in /usr/bin goes last, since the others may be that same entry, reached through /bin.
    items.push(...others.map((path) => ({ path, link: `${BIN}/sdbox` })), { path: `${BIN}/${name}`, link: "sdbox" });
  }
  return { items, kept };
}
