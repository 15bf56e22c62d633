// Faithful copies of files and trees, on descriptors. Nothing that exists is ever overwritten.

import { Failure } from "../../native/failure.ts";
import * as abi from "../../native/libc/abi.ts";
import { getXattr, listXattrs, setXattr } from "../../native/libc/files/attributes.ts";
import * as libc from "../../native/libc/mod.ts";
import { copyContents, makeHardLink, makeNode, setTimes } from "../../native/libc/nodes.ts";
import { changeMode, changeOwner } from "../../native/libc/permissions.ts";
import type { Step } from "./resolve.ts";
import { checkTreeDepth, sortedNames } from "./walk.ts";

/** A name in an open directory. */
export interface Destination {
  at: libc.Descriptor;
  name: string;
}

export const identityOf = ({ device, inode }: libc.FileStatus): string => `${device.major}:${device.minor}:${inode}`;

const openAsIs = ({ at, name }: Destination): libc.Descriptor => libc.open(name, abi.O_PATH | abi.O_NOFOLLOW, { at });

/** Only those of the user namespace: the others hold ACLs and labels that belong to the source's place. */
export function copyUserXattrs(source: libc.Descriptor, target: libc.Descriptor): void {
  libc.ignoring([abi.EOPNOTSUPP, abi.ENOSPC, abi.E2BIG], () => {
    for (const name of listXattrs(source)) {
      const value = name.startsWith("user.") ? getXattr(source, name) : undefined;
      if (value !== undefined) setXattr(target, { name, value });
    }
  });
}

/** A new file with the rest of `input`. Half a file is never left. */
export function createWith(
  input: libc.Descriptor,
  { at, name, mode = 0o600 }: Destination & { mode?: number },
): libc.Descriptor {
  const output = libc.open(name, abi.O_WRONLY | abi.O_CREAT | abi.O_EXCL, { at, mode });
  try {
    copyContents(input, output);
    return output;
  } catch (error) {
    output.close();
    libc.unlink(name, { at });
    throw error;
  }
}

/** Makes the new file, for now open to nobody else. A directory is left empty. */
export function createLike(source: Step, destination: Destination): libc.Descriptor {
  const { type, node } = source.status;
  const { at, name } = destination;
  if (type === "file") {
    using input = libc.reopen(source.file, abi.O_RDONLY);
    return createWith(input, destination);
  }
  if (type === "directory") libc.makeDirectory(name, { at, mode: 0o700 });
  else if (type === "symlink") libc.makeSymlink(libc.readLink("", { at: source.file }), name, { at });
  else makeNode(name, { at, type, mode: 0o600, device: node });
  const file = openAsIs(destination);
  const status = libc.fstat(file);
  if (status.type === type && (type === "directory" || status.links === 1)) return file;
  file.close();
  throw new Failure(`Cannot copy to ${file.path}: something else took its place`);
}

const [SET_USER_ID, SET_GROUP_ID] = [0o4000, 0o2000];

/** All but the owner. As with cp -p, a copy that has another owner does not run with that owner's rights. */
export function copyAttributes({ file, status }: Step, target: libc.Descriptor): void {
  if (status.type === "directory" || status.type === "file") copyUserXattrs(file, target);
  const { uid, gid } = libc.fstat(target);
  const dropped =
    status.type !== "file" ? 0 : (uid === status.uid ? 0 : SET_USER_ID) | (gid === status.gid ? 0 : SET_GROUP_ID);
  if (status.type !== "symlink") changeMode(target, status.mode & ~dropped);
  setTimes(target, status);
}

/** Copies trees with their owners and hard links. What fails goes to `onFailure`, and the rest goes on. */
export class TreeCopier implements Disposable {
  /** The copies of files whose other names are yet to come. */
  readonly #linked = new Map<string, { file: libc.Descriptor; left: number }>();
  /** The directory being filled, which may lie inside the source. */
  #top: string | undefined;

  constructor(readonly onFailure: (error: Failure) => void) {}

  #attempt(work: () => void): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      this.onFailure(error);
    }
  }

  /** Copies what is in the directory `source` into the directory `target`. */
  fill(source: libc.Descriptor, target: libc.Descriptor, depth = 0): void {
    checkTreeDepth(depth, source);
    this.#top ??= identityOf(libc.fstat(target));
    for (const name of sortedNames(source)) {
      this.#attempt(() => {
        using file = openAsIs({ at: source, name });
        const status = libc.fstat(file);
        if (identityOf(status) !== this.#top) this.copy({ file, status }, { at: target, name }, depth + 1);
      });
    }
  }

  copy(source: Step, destination: Destination, depth = 0): void {
    const { status } = source;
    const twin = this.#linked.get(identityOf(status));
    // FAT has no hard links.
    if (
      twin !== undefined &&
      libc.ignoring([abi.EPERM, abi.EXDEV], () => makeHardLink(twin.file, destination) ?? true)
    ) {
      if (--twin.left > 0) return;
      twin.file.close();
      this.#linked.delete(identityOf(status));
      return;
    }
    using file = createLike(source, destination);
    if (status.type === "directory") this.#attempt(() => this.fill(source.file, file, depth));
    else if (status.links > 1 && twin === undefined)
      this.#linked.set(identityOf(status), { file: openAsIs(destination), left: status.links - 1 });
    this.#attempt(() => changeOwner(file, status));
    copyAttributes(source, file);
  }

  [Symbol.dispose](): void {
    for (const { file } of this.#linked.values()) file.close();
  }
}
