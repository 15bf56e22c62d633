import { baseName } from "../../core/fs/path.ts";
import { checkRoomFor, removeItems } from "../../core/install/mod.ts";
import { Tree } from "../../core/install/tree.ts";
import { ownRules } from "../../core/udev/own-rules/mod.ts";
import { log } from "../shared/output/log.ts";

/** `sdbox hooks udev-rules ROOT`. Not even --force adds a file whose job a distribution's does. */
export function writeRules(root: string, options: { force: boolean; remove: boolean }): number {
  const tree = new Tree(root);
  const files = ownRules().map(({ item, counterparts }) => {
    const path = tree.find(item.path, { follow: false });
    const rival = counterparts.map((other) => tree.find(other)).find(Boolean);
    return { item, rival, existing: path === undefined ? [] : [{ ...item, path }] };
  });
  if (options.remove) {
    const removed = removeItems(files.flatMap(({ existing }) => existing));
    if (removed.length === 0) log.notice("Nothing from sdbox was found there.");
    return 0;
  }
  const wanted = files.filter(({ rival }) => rival === undefined);
  checkRoomFor(
    wanted.flatMap(({ existing }) => existing),
    options,
  );
  for (const { item, rival } of files)
    if (rival) log.notice(`Leaving out ${baseName(item.path)}: ${rival} does its job`);
  tree.add(wanted.map(({ item }) => item));
  return 0;
}
