// A root file system while it is being filled. Its links are followed as they will be once it is "/", never out of it.

import { ENOENT } from "../../native/libc/abi.ts";
import { ignoring } from "../../native/libc/mod.ts";
import { absolutePath, baseName, joinPath, parentPath } from "../fs/path.ts";
import { realPath, resolvePath } from "../fs/resolve.ts";
import { type Item, placeItem } from "./mod.ts";

const DIRECTORY_MODE = 0o755;

export class Tree {
  readonly root: string;

  /** Nothing is made before the first addition. */
  constructor(directory: string) {
    this.root = ignoring([ENOENT], () => realPath(directory)) ?? absolutePath(directory);
  }

  /** Where the file at `path` is on this machine; undefined if there is none. */
  find(path: string, { follow = true } = {}): string | undefined {
    using resolved = ignoring([ENOENT], () => resolvePath(path, { root: this.root, follow }));
    return resolved && joinPath(this.root, resolved.path);
  }

  /** Replaces what is there. The items' paths are those inside the tree. */
  add(items: readonly Item[]): void {
    resolvePath(this.root, { createDirectories: DIRECTORY_MODE }).file.close();
    for (const item of items) {
      using parent = resolvePath(parentPath(item.path), { root: this.root, createDirectories: DIRECTORY_MODE });
      placeItem({ ...item, path: joinPath(this.root, parent.path, baseName(item.path)) });
    }
  }
}
