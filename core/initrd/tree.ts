import { Failure } from "../../native/failure.ts";
import { ENOENT } from "../../native/libc/abi.ts";
import { ignoring, stat } from "../../native/libc/mod.ts";
import { splitPath } from "../fs/path.ts";
import { realPath } from "../fs/resolve.ts";
import type { Item } from "../install/mod.ts";
import { Tree } from "../install/tree.ts";

export class InitrdTree extends Tree {
  constructor(directory: string) {
    super(directory);
    if (this.root === "/") throw new Failure(`Cannot use ${directory} as an initrd tree: it is this system's root`);
  }

  override add(items: readonly Item[]): void {
    for (const item of items) super.add([...this.#mergedUsrLink(item.path), item]);
  }

  /**
   * Makes a missing /lib or /lib64 a link, if it is one here. When the kernel unpacks this tree over another archive,
   * a directory would replace that one's link and hide its libraries.
   */
  #mergedUsrLink(path: string): Item[] {
    const top = `/${splitPath(path)[0]}`;
    if (this.find(top, { follow: false }) !== undefined) return [];
    if (ignoring([ENOENT], () => stat(top, { follow: false }))?.type !== "symlink") return [];
    const target = realPath(top);
    return target.startsWith("/usr/") ? [{ path: top, link: target.slice(1) }] : [];
  }
}
