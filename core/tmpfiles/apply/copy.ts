// The copy that a C line makes. It adds what is missing and never overwrites.

import { Failure } from "../../../native/failure.ts";
import * as abi from "../../../native/libc/abi.ts";
import { getXattr, listXattrs, setXattr } from "../../../native/libc/attributes.ts";
import * as libc from "../../../native/libc/mod.ts";
import { copyContents, makeHardLink, makeNode, setTimes } from "../../../native/libc/nodes.ts";
import { changeMode, changeOwner } from "../../../native/libc/permissions.ts";
import type { Step } from "../../fs/resolve.ts";
import { checkDepth, type Entry, findEntry, namesIn, openEntry, type Place } from "../paths/locate.ts";
import type { Task } from "../task.ts";

const identity = ({ device, inode }: libc.FileStatus): string => `${device.major}:${device.minor}:${inode}`;

/** Only those of the user namespace: the others hold ACLs and labels that belong to the source's place. */
function copyXattrs(source: Step, target: libc.Descriptor): void {
  libc.ignoring([abi.EOPNOTSUPP, abi.ENOSPC, abi.E2BIG], () => {
    for (const name of listXattrs(source.file)) {
      const value = name.startsWith("user.") ? getXattr(source.file, name) : undefined;
      if (value !== undefined) setXattr(target, { name, value });
    }
  });
}

function copyFile(source: Step, { parent, name }: Place): libc.Descriptor {
  using input = libc.reopen(source.file, abi.O_RDONLY);
  const output = libc.open(name, abi.O_WRONLY | abi.O_CREAT | abi.O_EXCL, { at: parent.file, mode: 0o600 });
  try {
    copyContents(input, output);
    return output;
  } catch (error) {
    // Half a file would never be completed, since what exists is left alone.
    output.close();
    libc.unlink(name, { at: parent.file });
    throw error;
  }
}

/** Makes the new file, for now open to nobody else. */
function createLike(source: Step, place: Place): libc.Descriptor {
  const { type, node } = source.status;
  if (type === "file") return copyFile(source, place);
  const [name, at] = [place.name, place.parent.file];
  if (type === "directory") libc.makeDirectory(name, { at, mode: 0o700 });
  else if (type === "symlink") libc.makeSymlink(libc.readLink("", { at: source.file }), name, { at });
  else makeNode(name, { at, type, mode: 0o600, device: node });
  const { file, status } = openEntry(name, at);
  if (status.type === type && (type === "directory" || status.links === 1)) return file;
  file.close();
  throw new Failure(`Cannot copy to ${file.path}: something else took its place`);
}

class TreeCopy implements Disposable {
  /** The copies of files that have further names, kept open to link to. */
  readonly #linked = new Map<string, libc.Descriptor>();
  /** The directory being filled, which may lie inside the source. */
  #destination: string | undefined;

  constructor(readonly task: Task) {}

  #fill(source: Step, target: Step, depth: number): void {
    checkDepth(depth, this.task.rule.argument.text ?? "");
    this.#destination ??= identity(target.status);
    for (const name of namesIn(source)) {
      this.task.attempt(() => {
        using child = findEntry({ parent: source, name });
        if (child === undefined || identity(child.status) === this.#destination) return;
        this.copy(child, { parent: target, name }, depth + 1);
      });
    }
  }

  #merge(source: Step, existing: Entry, depth: number): void {
    if (source.status.type !== "directory" || existing.status.type !== "directory") return;
    if (this.task.rule.modifiers.includes("+") || namesIn(existing).length === 0) this.#fill(source, existing, depth);
  }

  copy(source: Step, place: Place, depth = 0): void {
    const { task } = this;
    const { status } = source;
    using existing = findEntry(place);
    if (existing !== undefined) return void this.#merge(source, existing, depth);
    if (!task.mayChange(`copy ${source.file.path} to ${libc.displayPath(place.name, place.parent.file)}`)) return;
    const twin = this.#linked.get(identity(status));
    if (twin !== undefined) return void makeHardLink(twin, { name: place.name, at: place.parent.file });

    using file = createLike(source, place);
    if (status.type === "directory") this.#fill(source, { file, status: libc.fstat(file) }, depth);
    else if (status.links > 1) this.#linked.set(identity(status), libc.reopen(file, abi.O_PATH));
    if (status.type === "directory" || status.type === "file") copyXattrs(source, file);
    task.attempt(() =>
      changeOwner(file, { uid: task.rule.user?.id ?? status.uid, gid: task.rule.group?.id ?? status.gid }),
    );
    if (status.type !== "symlink") changeMode(file, status.mode);
    setTimes(file, status);
  }

  [Symbol.dispose](): void {
    for (const file of this.#linked.values()) file.close();
  }
}

export function copyTree(task: Task, { source, place }: { source: Step; place: Place }): void {
  using tree = new TreeCopy(task);
  tree.copy(source, place);
}
