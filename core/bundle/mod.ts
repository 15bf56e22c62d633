// sdbox with its loader and libraries below one directory, for an image that has another libc or none.

import { Failure } from "../../native/failure.ts";
import { ownExecutable } from "../../native/libc/self.ts";
import { privateLoaderChanges } from "../elf/private-loader.ts";
import { baseName, joinPath } from "../fs/path.ts";
import { executableItems, type Item, MARK, ownerOf } from "../install/mod.ts";
import type { Tree } from "../install/tree.ts";
import { isMusl, ownLoader } from "../system/loader.ts";
import { glibcLoaderChanges, opensslChanges, searchPathChanges } from "./isolation.ts";

export interface Bundle {
  /** Where it will be in the image. */
  prefix: string;
  names: readonly string[];
  /** As in a LibraryPlan. */
  libraries: ReadonlyMap<string, string>;
  force?: boolean | undefined;
}

function libraryItems({ libraries }: Bundle, directory: string): Item[] {
  return [...libraries].map(([name, source]) => ({
    path: joinPath(directory, baseName(name)),
    executable: source,
    changes: [
      ...searchPathChanges(source),
      ...(name === ownLoader() && !isMusl() ? glibcLoaderChanges(source) : []),
      ...(name.startsWith("libcrypto.") ? opensslChanges(source, directory) : []),
    ],
  }));
}

function refuseToReplace(tree: Tree, { items, marker }: { items: readonly Item[]; marker: Item }): void {
  const isOurs = (item: Item): boolean | undefined => {
    const path = tree.find(item.path, { follow: false });
    return path === undefined ? undefined : ownerOf({ ...item, path }) === "sdbox";
  };
  // A library carries no mark, but in an earlier bundle it is ours.
  const isBundle = isOurs(marker) === true;
  const taken = items.find((item) => !(isBundle && "executable" in item) && isOurs(item) === false);
  if (taken !== undefined)
    throw new Failure(
      `Cannot write ${joinPath(tree.root, taken.path)}: it is not from sdbox, and is kept unless --force is given`,
    );
}

/** Adds to an earlier bundle in the same place, and renews what it has in common with this one. */
export function addBundle(tree: Tree, bundle: Bundle): void {
  const { prefix, names, force } = bundle;
  const libraries = joinPath(prefix, "lib");
  const loaderName = baseName(ownLoader());
  const changes = privateLoaderChanges(ownExecutable(), { loader: joinPath(libraries, loaderName), libraries });
  const marker = { path: joinPath(libraries, "sdbox-bundle"), text: `${MARK}\n` };
  // Without this file beside its directory, musl's loader searches the image's /lib and /usr/lib.
  const muslPath = { path: joinPath(prefix, "etc", loaderName.replace(/\.so\.1$/, ".path")), text: `${libraries}\n` };
  const items = [
    marker,
    ...libraryItems(bundle, libraries),
    ...executableItems(joinPath(prefix, "bin"), names).map((item) =>
      "executable" in item ? { ...item, changes } : item,
    ),
  ];
  if (!force) refuseToReplace(tree, { items, marker });
  tree.add(isMusl() ? [...items, muslPath] : items);
}
