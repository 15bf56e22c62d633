// A program that `sdbox install --force` replaces stays beside its successor, under a hidden name, until sdbox is
// uninstalled. Links of other names that led to it lead there meanwhile: Debian's systemd-udevd is one to udevadm.

import * as abi from "../../native/libc/abi.ts";
import { ignoring, listDirectory, open, readLink, rename, stat, unlink } from "../../native/libc/mod.ts";
import { makeHardLink } from "../../native/libc/nodes.ts";
import { baseName, joinPath, parentPath } from "../fs/path.ts";
import { realPath } from "../fs/resolve.ts";
import { type Item, ownerOf, placeItem } from "./mod.ts";

const UNREACHABLE = [abi.ENOENT, abi.ENOTDIR, abi.ELOOP, abi.EACCES];
const PROGRAM_DIRECTORIES = ["", "/usr", "/usr/local"].flatMap((prefix) =>
  ["bin", "sbin", "libexec", "lib/systemd", "lib/udev"].map((name) => `${prefix}/${name}`),
);

const keptPath = (path: string): string => joinPath(parentPath(path), `.${baseName(path)}.before-sdbox`);
const exists = (path: string): boolean => ignoring([abi.ENOENT], () => stat(path, { follow: false })) !== undefined;

/** The links that lead straight to `path`, among the programs of the system that it is part of. */
function linksTo(path: string): { path: string; link: string }[] {
  const home = realPath(parentPath(path));
  // That system may be mounted or staged below a directory, and its absolute links then start there.
  const root = /^(.*?)(?:\/usr(?:\/local)?)?\/(?:s?bin|lib\/systemd)$/s.exec(home)?.[1] || "/";
  const settle = (directory: string, top: string): string | undefined =>
    ignoring(UNREACHABLE, () => joinPath(top, realPath(directory, { root: top })));
  const directories = new Set([home, ...PROGRAM_DIRECTORIES.flatMap((directory) => settle(directory, root) ?? [])]);
  return [...directories].flatMap((directory) =>
    (ignoring(UNREACHABLE, () => listDirectory(directory)) ?? []).flatMap(({ name, type = "symlink" }) => {
      const entry = joinPath(directory, name);
      const link = type === "symlink" ? ignoring([abi.EINVAL, abi.ENOENT], () => readLink(entry)) : undefined;
      if (link === undefined || baseName(link) !== baseName(path)) return [];
      const inside = link.startsWith("/") ? link : `${directory.slice(root === "/" ? 0 : root.length)}/${link}`;
      return [root, "/"].some((top) => settle(parentPath(inside), top) === home) ? { path: entry, link } : [];
    }),
  );
}

/** Makes the links to `from` lead to `to`, which is in the same directory. Returns their paths. */
function redirect(from: string, to: string, except: readonly string[] = []): string[] {
  const links = linksTo(from).filter(({ path }) => !except.includes(baseName(path)));
  for (const { path, link } of links) placeItem({ path, link: link.replace(/[^/]+$/, () => baseName(to)) });
  return links.map(({ path }) => path);
}

/** A second name leaves no moment without the program. */
function keep(path: string): void {
  const kept = keptPath(path);
  ignoring([abi.ENOENT], () => unlink(kept));
  using at = open(parentPath(path), abi.O_PATH);
  using file = open(baseName(path), abi.O_PATH | abi.O_NOFOLLOW, { at });
  ignoring([abi.EPERM, abi.EOPNOTSUPP], () => makeHardLink(file, { name: baseName(kept), at }));
  if (!exists(kept)) rename(path, kept);
}

/** Call it before the `programs` are placed. Returns the links that go on running an old program. */
export function setAside(programs: readonly Item[]): { link: string; program: string }[] {
  const ownNames = programs.map(({ path }) => baseName(path));
  return programs
    .filter((item) => ownerOf(item) === "another")
    .flatMap(({ path }) => {
      keep(path);
      const program = keptPath(path);
      return redirect(path, program, ownNames).map((link) => ({ link, program }));
    });
}

/** Call it before the `programs` are removed. Returns how many old ones are back. */
export function putBack(programs: readonly Item[]): number {
  const displaced = programs.filter(({ path }) => exists(keptPath(path))).toReversed();
  for (const item of displaced) {
    const kept = keptPath(item.path);
    // A package's upgrade may have brought a newer program since.
    if (ownerOf(item) === "another") unlink(kept);
    else rename(kept, item.path);
    redirect(kept, item.path);
  }
  return displaced.length;
}

/** The links that lead to one of the `programs`, which are gone. */
export function danglingLinks(programs: readonly Item[]): string[] {
  return programs.flatMap(({ path }) => (exists(path) ? [] : linksTo(path).map((link) => link.path)));
}
