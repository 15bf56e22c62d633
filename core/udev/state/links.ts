// The links in /dev. Several devices may claim one: each claim is a link /run/udev/links/NAME/ID whose text is
// "PRIORITY:NODE". The highest priority has the link, and of equals the device with the latest event.

import { encodeBytes } from "../../../native/bytes.ts";
import { Failure } from "../../../native/failure.ts";
import { EBUSY, EEXIST, ENOENT, ENOTDIR, ENOTEMPTY, F_OK } from "../../../native/libc/abi.ts";
import { tryReadLink } from "../../../native/libc/files/quiet-read.ts";
import { canAccess, hasErrno, ignoring, removeDirectory, stat } from "../../../native/libc/mod.ts";
import { UDEV_RUN } from "../../device/database.ts";
import { ABSENT, entriesOf } from "../../device/lookup.ts";
import { parentPath } from "../../fs/path.ts";
import { makeDirectories, putLink, removeFile } from "./files.ts";

export const CLAIMS = `${UDEV_RUN}/links`;
const LONGEST_NAME = 255;
const STAYS = [ENOENT, ENOTDIR, ENOTEMPTY, EEXIST, EBUSY];

export interface Claim {
  id: string;
  node: string;
  priority: number;
}

/** `link` is an absolute path below /dev. */
export function claimsDirectory(link: string): string {
  const name = link.slice("/dev/".length).replaceAll("\\", "\\x5c").replaceAll("/", "\\x2f");
  if (name.length * 3 <= LONGEST_NAME || encodeBytes(name).length <= LONGEST_NAME) return `${CLAIMS}/${name}`;
  return `${CLAIMS}/${Bun.CryptoHasher.hash("sha256", encodeBytes(name), "hex")}`;
}

function readClaim(directory: string, id: string): Claim | undefined {
  const [, priority, node] = /^(-?\d+):(\/.+)$/s.exec(tryReadLink(`${directory}/${id}`) ?? "") ?? [];
  return node === undefined ? undefined : { id, node, priority: Number(priority) };
}

function relativeTarget(link: string, node: string): string {
  let shared = node.lastIndexOf("/") + 1;
  while (!link.startsWith(node.slice(0, shared))) shared = node.lastIndexOf("/", shared - 2) + 1;
  let climb = "";
  for (let at = link.indexOf("/", shared); at >= 0; at = link.indexOf("/", at + 1)) climb += "../";
  return climb + node.slice(shared);
}

export function pointLink(link: string, node: string): void {
  try {
    putLink(relativeTarget(link, node), link);
  } catch (error) {
    throw hasErrno(error, EEXIST) ? new Failure(`Cannot make ${link} a link to ${node}: another file is there`) : error;
  }
}

/** The claim of the device that `link` leads to now. */
function holderOf(link: string, directory: string): Claim | undefined {
  const status = tryReadLink(link) === undefined ? undefined : ignoring(ABSENT, () => stat(link));
  if (status?.type !== "block" && status?.type !== "character") return undefined;
  return readClaim(directory, `${status.type[0]}${status.node.major}:${status.node.minor}`);
}

/** With the directories that this empties. */
export function removeLink(link: string): void {
  if (tryReadLink(link) === undefined) return;
  removeFile(link);
  for (let path = parentPath(link); path !== "/dev"; path = parentPath(path)) {
    if (ignoring(STAYS, () => removeDirectory(path) ?? true) === undefined) return;
  }
}

/** Gives `link` to the strongest claim, with `own` in place of what `id` has on file. A claim needs its node. */
function elect(link: string, { id, own }: { id: string; own?: Claim }): void {
  const directory = claimsDirectory(link);
  let best = own;
  for (const { name } of entriesOf(directory)) {
    const claim = name === id || name[0] === "." ? undefined : readClaim(directory, name);
    if (claim && claim.priority > (best?.priority ?? -Infinity) && canAccess(claim.node, F_OK)) best = claim;
  }
  if (best === undefined) removeLink(link);
  else pointLink(link, best.node);
}

/** Other claims are read only if the holder falls back or is gone, so many claims on one link stay cheap. */
export function claimLink(link: string, claim: Claim): void {
  const directory = claimsDirectory(link);
  const path = `${directory}/${claim.id}`;
  const text = `${claim.priority}:${claim.node}`;
  const present = tryReadLink(link);
  if (present !== undefined && present === relativeTarget(link, claim.node) && tryReadLink(path) === text) return;
  const holder = present === undefined ? undefined : holderOf(link, directory);
  const isFirst = present === undefined && makeDirectories(directory);
  putLink(text, path);
  if (isFirst || (holder !== undefined && holder.priority <= claim.priority)) pointLink(link, claim.node);
  else if (holder === undefined || holder.id === claim.id) elect(link, { id: claim.id, own: claim });
}

export function releaseLink(link: string, id: string): void {
  const directory = claimsDirectory(link);
  // The link moves first: a claim that a killed daemon leaves is found later, but a link without one is not.
  if ((holderOf(link, directory)?.id ?? id) === id) elect(link, { id });
  removeFile(`${directory}/${id}`);
  ignoring(STAYS, () => removeDirectory(directory));
}

/** /dev/block/MAJOR:MINOR or /dev/char/MAJOR:MINOR; undefined for the ID of a device that has no node. */
export function numberLink(id: string): string | undefined {
  return id[0] === "b" || id[0] === "c" ? `/dev/${id[0] === "b" ? "block" : "char"}/${id.slice(1)}` : undefined;
}
