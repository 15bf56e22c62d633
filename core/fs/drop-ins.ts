// Configuration spread over several directories, such as tmpfiles.d and udev/rules.d.

import { compareBytes } from "../../native/bytes.ts";
import { ELOOP, ENOENT, ENOTDIR, O_DIRECTORY, O_RDONLY } from "../../native/libc/abi.ts";
import { ignoring, readEntries, readLink } from "../../native/libc/mod.ts";
import { joinPath } from "./path.ts";
import { openInRoot, type Rooted, resolvePath } from "./resolve.ts";

export interface DropIn {
  name: string;
  /** As seen from inside the root. */
  path: string;
  /** A link to /dev/null: it hides files of its name, and has no content. */
  isMask: boolean;
  /** Files of the same name in later directories. */
  hides: string[];
}

/** `subdirectory` below /etc, /run, /usr/local/lib and /usr/lib, strongest first. */
export function configDirectories(subdirectory: string): string[] {
  return ["/etc", "/run", "/usr/local/lib", "/usr/lib"].map((base) => joinPath(base, subdirectory));
}

/** Judged by the link's text, since an image has no /dev/null to lead to. */
export function isMaskLink(path: string, { root }: Rooted = {}): boolean {
  using link = resolvePath(path, { root, follow: false });
  return link.status.type === "symlink" && /^(\/|(\.\.\/)+)dev\/null$/.test(readLink("", { at: link.file }));
}

/** The files ending in `suffix`, sorted by name; of equal names, the one in the earliest directory. */
export function listDropIns(directories: readonly string[], suffix: string, { root }: Rooted = {}): DropIn[] {
  const found = new Map<string, DropIn>();
  for (const directory of directories) {
    using opened = ignoring([ENOENT, ENOTDIR, ELOOP], () => openInRoot(directory, O_RDONLY | O_DIRECTORY, { root }));
    for (const { name, type } of opened === undefined ? [] : readEntries(opened)) {
      if (name.startsWith(".") || !name.endsWith(suffix)) continue;
      const path = joinPath(directory, name);
      const stronger = found.get(name);
      if (stronger !== undefined) stronger.hides.push(path);
      else found.set(name, { name, path, isMask: type !== "file" && isMaskLink(path, { root }), hides: [] });
    }
  }
  return [...found.values()].sort((a, b) => compareBytes(a.name, b.name));
}
