// An initrd's tree while it is being filled. Its links are followed as they will be once it is "/", never out of it.

import { Failure } from "../../native/failure.ts";
import { ENOENT } from "../../native/libc/abi.ts";
import { ignoring, stat } from "../../native/libc/mod.ts";
import { absolutePath, baseName, joinPath, parentPath, splitPath } from "../fs/path.ts";
import { realPath, resolvePath } from "../fs/resolve.ts";
import { type Item, installItems } from "../install/mod.ts";

const DIRECTORY_MODE = 0o755;

export class InitrdTree {
  readonly #root: string;

  /** Nothing is made before the first addition. */
  constructor(directory: string) {
    this.#root = ignoring([ENOENT], () => realPath(directory)) ?? absolutePath(directory);
    if (this.#root === "/") throw new Failure(`Cannot use ${directory} as an initrd tree: it is this system's root`);
  }

  /** Where the file at `path` is on this machine; undefined if there is none. */
  find(path: string, { follow = true } = {}): string | undefined {
    using resolved = ignoring([ENOENT], () => resolvePath(path, { root: this.#root, follow }));
    return resolved && joinPath(this.#root, resolved.path);
  }

  /** Replaces what is there. The items' paths are those inside the tree. */
  add(items: readonly Item[]): void {
    resolvePath(this.#root, { createDirectories: DIRECTORY_MODE }).file.close();
    for (const item of items) {
      this.#mirrorMergedUsr(item.path);
      using parent = resolvePath(parentPath(item.path), { root: this.#root, createDirectories: DIRECTORY_MODE });
      installItems([{ ...item, path: joinPath(this.#root, parent.path, baseName(item.path)) }], { force: true });
    }
  }

  /**
   * Makes a missing /lib or /lib64 a link, if it is one here. When the kernel unpacks this tree over another archive,
   * a directory would replace that one's link and hide its libraries.
   */
  #mirrorMergedUsr(path: string): void {
    const top = `/${splitPath(path)[0]}`;
    if (this.find(top, { follow: false }) !== undefined) return;
    if (ignoring([ENOENT], () => stat(top, { follow: false }))?.type !== "symlink") return;
    const target = realPath(top);
    if (!target.startsWith("/usr/")) return;
    installItems([{ path: joinPath(this.#root, top), link: target.slice(1) }], { force: false });
  }
}
